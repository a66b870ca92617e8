// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Handing over to another of Holdfast's programs. */
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "cli/cli.h"

int hf_cli_become(const char **words, struct hf_error *error)
{
	char self[PATH_MAX], program[PATH_MAX + NAME_MAX];
	const char *name = words[0];

	if (!realpath("/proc/self/exe", self))
		return hf_fail_errno(error, "cannot find %s through /proc/self/exe", name);
	snprintf(program, sizeof(program), "%s/%s", dirname(self), name);
	words[0] = program;
	execv(program, (char *const *)words);
	words[0] = name;
	return hf_fail_errno(error, "cannot run %s", program);
}
