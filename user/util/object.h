/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The names that users may give to objects in the store. */
#ifndef HF_UTIL_OBJECT_H
#define HF_UTIL_OBJECT_H

#include "util/error.h"

int hf_object_check_name(const char *name, struct hf_error *error);

#endif
