/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The names that users may give to objects in the store. */
#ifndef HF_STORAGE_OBJECTS_H
#define HF_STORAGE_OBJECTS_H

#include "base/error.h"

int hf_object_check_name(const char *name, struct hf_error *error);

#endif
