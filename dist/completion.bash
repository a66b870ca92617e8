# SPDX-License-Identifier: GPL-2.0-only OR MIT
# Bash completion for holdfast. Commands, options and their values come from the tool's own help.
# shellcheck shell=bash

_holdfast_offer() {
	mapfile -t COMPREPLY < <(compgen "$@" -- "$word")
}

_holdfast_offer_files() {
	compopt -o filenames 2>/dev/null
	_holdfast_offer "$1"
}

# What an option's value is called in the help, or nothing for a flag.
_holdfast_value() {
	[[ $1 =~ ^--?[a-z-]+$ ]] &&
		sed -nE "s/^ +(-., )?$1(, --[a-z-]+)? ([^ ]+) .*/\3/p" <<<"$help"
}

# Sets command, operands (how many follow it) and value (what the word at the cursor is one of).
_holdfast_read_line() {
	local each

	for each in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		if [[ $value ]]; then
			# Bash makes words of the = in --state=DIR, and of the @ in USER@HOST.
			[[ $each == = ]] || value=
		elif [[ $each == [=@] ]]; then
			value=REST
		elif [[ $each == -* ]]; then
			value=$(_holdfast_value "$each")
		elif [[ $command ]]; then
			operands=$((operands + 1))
		elif [[ $each != help ]]; then
			command=$each
			help=$("$1" help "$command" 2>/dev/null)
		fi
	done
}

_holdfast() {
	local word=${COMP_WORDS[COMP_CWORD]} program=${1/#\~\//$HOME/} command='' value='' operands=0 help

	COMPREPLY=()
	[[ $word != = ]] || word=
	help=$("$program" --help 2>/dev/null) || return
	_holdfast_read_line "$program"

	case $value in
	'') ;;
	FILE | APP) _holdfast_offer_files -f ;;
	DIR) _holdfast_offer_files -d ;;
	TRIPLET) _holdfast_offer -W 'aarch64-linux-gnu x86_64-linux-gnu' ;;
	*HOST) _holdfast_offer -A hostname ;;
	*'|'*) _holdfast_offer -W "${value//|/ }" ;;
	esac
	[[ ! $value ]] || return 0

	if [[ $word == -* ]]; then
		_holdfast_offer -W "$(sed -nE 's/^ +(-., )?(--[a-z-]+).*/\2/p' <<<"$help")"
		return
	fi
	case $command,$operands in
	,0) _holdfast_offer -W "help $(sed -nE 's/^  ([a-z]+) .*/\1/p' <<<"$help")" ;;
	store,0 | image,0) _holdfast_offer -W "$(sed -nE "s/^  $command ([a-z]+) .*/\1/p" <<<"$help")" ;;
	retained,0) _holdfast_offer -W 'export import' ;;
	store,1) ;;
	*) [[ ! ${help%%$'\n'*} =~ FILE|IMAGE|put ]] || _holdfast_offer_files -f ;;
	esac
}

complete -F _holdfast holdfast
