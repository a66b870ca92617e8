/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Small additions to jansson. They keep no state, so any thread may call them. A function that
 * returns a json_t gives the caller a new reference, or NULL if memory ran out.
 */
#ifndef HF_BASE_TEXT_JSON_H
#define HF_BASE_TEXT_JSON_H

#include <jansson.h>

#include "base/text/text.h"

/* Like json_string(), but for any bytes: one that is not valid UTF-8 is written as $xx. */
json_t *hf_json_text(const char *text);

/* Returns an array that holds hf_json_text() of each line. */
json_t *hf_json_lines(const struct hf_lines *lines);

/* Returns a JSON string with the contents of @text, which is valid UTF-8, and frees @text. */
json_t *hf_json_take_text(struct hf_text *text);

/*
 * Appends @entry to *@list. On failure it frees the list and leaves NULL, which makes a later
 * json_pack() fail, so the caller needs no check of its own.
 */
void hf_json_append(json_t **list, json_t *entry);

/* These read the member @key, and give 0 or false if it is missing or has another type. */
#define hf_json_get_integer(object, key) json_integer_value(json_object_get(object, key))
#define hf_json_get_flag(object, key)	 (json_object_get(object, key) == json_true())

#endif
