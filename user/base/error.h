/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Error messages. The function that finds a failure writes its explanation into a struct hf_error
 * and returns a negative errno, and the code that talks to the user prints it.
 *
 * The caller owns the structure, which is usually on its stack. Nothing here allocates or keeps
 * state, so any thread may call. Every function accepts NULL from a caller that wants no message.
 */
#ifndef HF_BASE_ERROR_H
#define HF_BASE_ERROR_H

#include <errno.h>

/* The text is one sentence, with no final full stop or newline. */
struct hf_error {
	char text[768];
};

/* What follows the formatted text, after a colon. */
enum hf_error_cause {
	HF_ERROR_ALONE, /* nothing */
	HF_ERROR_WITH_PREVIOUS, /* the message that the structure held before */
	HF_ERROR_WITH_ERRNO, /* strerror(errno) */
};

/* Replaces the message. The arguments may quote the previous one. errno is preserved. */
__attribute__((format(printf, 3, 4))) void
hf_error_format(struct hf_error *error, enum hf_error_cause kind, const char *format, ...);

#define hf_error_set(error, ...)    hf_error_format(error, HF_ERROR_ALONE, __VA_ARGS__)
#define hf_error_prefix(error, ...) hf_error_format(error, HF_ERROR_WITH_PREVIOUS, __VA_ARGS__)
#define hf_error_system(error, ...) hf_error_format(error, HF_ERROR_WITH_ERRNO, __VA_ARGS__)

/* Returns -errno, or -EIO if errno is 0, so that the result always means a failure. */
static inline int hf_errno(void)
{
	int code = -errno;

	return code < 0 ? code : -EIO;
}

/*
 * Each of these sets the message and evaluates to the error code, for use in a return statement:
 *
 *   return hf_fail(error, -EINVAL, "there is no %s", name);
 */
#define hf_fail(error, code, ...)	 (hf_error_set(error, __VA_ARGS__), (code))
#define hf_fail_within(error, code, ...) (hf_error_prefix(error, __VA_ARGS__), (code))
#define hf_fail_errno(error, ...)	 (hf_error_system(error, __VA_ARGS__), hf_errno())
#define hf_fail_memory(error)		 hf_fail(error, -ENOMEM, "out of memory")

#endif
