/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A failure's explanation, written where it is found and shown by whoever talks to the user. */
#ifndef HF_BASE_ERROR_H
#define HF_BASE_ERROR_H

#include <errno.h>

/* One sentence with no final stop or newline. Every function here takes NULL for "do not care". */
struct hf_error {
	char text[768];
};

__attribute__((format(printf, 2, 3))) void hf_error_set(struct hf_error *error, const char *format,
							...);

/* Puts "CONTEXT: " before the text that is there. */
__attribute__((format(printf, 2, 3))) void hf_error_prefix(struct hf_error *error,
							   const char *format, ...);

/* Sets "CONTEXT: what errno means", and leaves errno as it was. */
__attribute__((format(printf, 2, 3))) void hf_error_system(struct hf_error *error,
							   const char *format, ...);

/* -errno, and never 0. */
static inline int hf_errno(void)
{
	int code = -errno;

	return code < 0 ? code : -EIO;
}

/* Each explains and yields a negative errno: return hf_fail(error, -EINVAL, "no %s", name); */
#define hf_fail(error, code, ...)	 (hf_error_set(error, __VA_ARGS__), (code))
#define hf_fail_within(error, code, ...) (hf_error_prefix(error, __VA_ARGS__), (code))
#define hf_fail_errno(error, ...)	 (hf_error_system(error, __VA_ARGS__), hf_errno())
#define hf_fail_memory(error)		 hf_fail(error, -ENOMEM, "out of memory")

#endif
