# SPDX-License-Identifier: GPL-2.0-only OR MIT
# What the installer and the fetcher share.
# shellcheck shell=bash

say() {
	printf 'holdfast: %s\n' "$*" >&2
}

die() {
	say "$@"
	exit 1
}

# The packages in the named lists, one a line.
listed() {
	local name file files=()

	for name; do
		file=${BASH_SOURCE[0]%/*}/$name.list
		[[ -f $file ]] || die "there is no package list $file"
		files+=("$file")
	done
	sed -e 's/[[:space:]]*#.*//' -e '/^$/d' "${files[@]}" | sort -u
}

on_debian() {
	grep -qsxE 'ID="?debian"?' "${OS_RELEASE:-/etc/os-release}"
}
