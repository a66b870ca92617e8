/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Text files as people save them. */
#ifndef HF_UTIL_ENCODING_H
#define HF_UTIL_ENCODING_H

#include <stddef.h>

#include "util/error.h"

/*
 * Sets *@text, for the caller to free, to the UTF-8 form of a file in UTF-8, UTF-16 or
 * Windows-1252, less any byte-order mark. A file that holds a zero character is refused.
 */
int hf_text_decode(const void *data, size_t size, char **text, struct hf_error *error);

#endif
