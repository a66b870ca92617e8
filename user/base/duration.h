/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Durations as IEC 61131-3 writes them, less the T#: 1s500ms, 0.25h, -2d_12h. */
#ifndef HF_BASE_DURATION_H
#define HF_BASE_DURATION_H

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

#define HF_NS_PER_US  1000LL
#define HF_NS_PER_MS  1000000LL
#define HF_NS_PER_S   1000000000LL
#define HF_NS_PER_DAY (86400 * HF_NS_PER_S)

#define HF_DURATION_SIZE 48

/* Units are d, h, m, s, ms, us and ns, in that order and any case. A leading T# is allowed. */
int hf_duration_parse(const char *text, int64_t *ns, struct hf_error *error);

/* Returns @buffer. */
char *hf_duration_format(int64_t ns, char buffer[HF_DURATION_SIZE]);

#endif
