/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Small helpers that C lacks. MIN, MAX and roundup come from <sys/param.h>. */
#ifndef HF_BASE_MACROS_H
#define HF_BASE_MACROS_H

#include <sys/param.h>

#define HF_COUNT(array) (sizeof(array) / sizeof((array)[0]))

#endif
