// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* trace: becomes holdfast-trace, so that this tool needs no libbpf. */
#include "base/macros.h"
#include "cli/cli.h"

int hf_command_trace(const struct hf_arguments *arguments, struct hf_error *error)
{
	static const enum hf_option valued[] = { HF_OPTION_DURATION, HF_OPTION_COUNT,
						 HF_OPTION_TIMELINE, HF_OPTION_EVENTS,
						 HF_OPTION_STATE };
	const char *words[2 * HF_COUNT(valued) + 3] = { "holdfast-trace" };
	const char **next = words + 1;

	for (size_t i = 0; i < HF_COUNT(valued); i++) {
		if (hf_option(arguments, valued[i])) {
			*next++ = hf_option_name(valued[i]);
			*next++ = hf_option(arguments, valued[i]);
		}
	}
	*next = hf_option(arguments, HF_OPTION_JSON);
	return hf_cli_become(words, error);
}
