/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Durations as IEC 61131-3 writes them, with or without the T#: 1s500ms, 0.25h, -2d_12h.
 *
 * The functions keep no state and allocate nothing, so any thread may call them.
 */
#ifndef HF_BASE_DURATION_H
#define HF_BASE_DURATION_H

#include <stdint.h>

#include "base/error.h"

#define HF_NS_PER_US  1000LL
#define HF_NS_PER_MS  1000000LL
#define HF_NS_PER_S   1000000000LL
#define HF_NS_PER_DAY (86400 * HF_NS_PER_S)

#define HF_DURATION_SIZE 48

/*
 * Parses @text into nanoseconds. The units are d, h, m, s, ms, us and ns, in that order and in any
 * letter case. Returns -EINVAL for bad syntax, and -ERANGE if the value exceeds 64 bits.
 */
int hf_duration_parse(const char *text, int64_t *ns, struct hf_error *error);

/* Writes @ns into @buffer without a T#, and returns @buffer. */
char *hf_duration_format(int64_t ns, char buffer[HF_DURATION_SIZE]);

#endif
