/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Values as JSON. A BOOL is true or false. Numbers are numbers, and so is a TIME, in milliseconds.
 * Text, enumerators and dates (ISO 8601) are strings, as are the numbers that JSON readers refuse:
 * "NaN", "Inf", "-Inf", and integers from 2^63 on. A structure is an object, and an array has a
 * level for each dimension.
 *
 * Any thread may call these, but not during a scan. The caller owns the results.
 */
#ifndef HF_APP_VALUES_VALUE_JSON_H
#define HF_APP_VALUES_VALUE_JSON_H

#include <jansson.h>

#include "app/types/type.h"

/* Converts the type->size bytes at @value, which may hold anything. NULL if memory ran out. */
json_t *hf_value_json(const struct hf_type *type, const void *value);

/*
 * Returns @json as compact text for the caller to free, or NULL. Reals get no more digits than they
 * need to read back the same.
 */
char *hf_value_json_dump(const json_t *json);

#endif
