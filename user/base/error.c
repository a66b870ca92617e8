// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Composing a failure's explanation. */
#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static __attribute__((format(printf, 3, 0))) void compose(struct hf_error *error, const char *cause,
							  const char *format, va_list arguments)
{
	struct hf_error result = { "" };
	size_t length;

	if (!error)
		return;
	/* The context may quote any amount of input, and must leave room for the cause. */
	vsnprintf(result.text, sizeof(result.text) / (cause ? 2 : 1), format, arguments);
	length = strlen(result.text);
	if (cause)
		snprintf(result.text + length, sizeof(result.text) - length, ": %.*s",
			 (int)(sizeof(result.text) - length - 3), cause);
	*error = result;
}

void hf_error_set(struct hf_error *error, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	compose(error, NULL, format, arguments);
	va_end(arguments);
}

void hf_error_prefix(struct hf_error *error, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	compose(error, error ? error->text : NULL, format, arguments);
	va_end(arguments);
}

void hf_error_system(struct hf_error *error, const char *format, ...)
{
	int code = errno;
	va_list arguments;

	va_start(arguments, format);
	compose(error, strerror(code), format, arguments);
	va_end(arguments);
	errno = code;
}
