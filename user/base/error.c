// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Formats the message of a struct hf_error. */
#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void hf_error_format(struct hf_error *error, enum hf_error_cause kind, const char *format, ...)
{
	struct hf_error result = { "" };
	va_list arguments;
	int code = errno;
	size_t length;

	if (!error)
		return;
	/* The context may quote any amount of input, so it gets only half if a cause follows. */
	va_start(arguments, format);
	vsnprintf(result.text, sizeof(result.text) / (kind == HF_ERROR_ALONE ? 1 : 2), format,
		  arguments);
	va_end(arguments);
	length = strlen(result.text);
	if (kind != HF_ERROR_ALONE)
		snprintf(result.text + length, sizeof(result.text) - length, ": %.*s",
			 (int)(sizeof(result.text) - length - 3),
			 kind == HF_ERROR_WITH_ERRNO ? strerror(code) : error->text);
	*error = result;
	errno = code;
}
