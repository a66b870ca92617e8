// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Makes JSON strings, which must be valid UTF-8, from text that may not be. */
#include "base/text/json.h"

#include <string.h>

json_t *hf_json_take_text(struct hf_text *text)
{
	json_t *string = text->failed ? NULL : json_string(hf_text_get(text));

	hf_text_free(text);
	return string;
}

json_t *hf_json_text(const char *text)
{
	struct hf_text valid = { NULL };
	uint32_t code_point;

	for (size_t length; *text; text += length ? length : 1) {
		length = hf_utf8_decode(text, strnlen(text, 4), &code_point);
		if (length)
			hf_text_append(&valid, text, length);
		else
			hf_text_printf(&valid, "$%02X", (unsigned char)*text);
	}
	return hf_json_take_text(&valid);
}

void hf_json_append(json_t **list, json_t *entry)
{
	if (json_array_append_new(*list, entry)) {
		json_decref(*list);
		*list = NULL;
	}
}

json_t *hf_json_lines(const struct hf_lines *lines)
{
	json_t *array = json_array();

	for (size_t i = 0; i < lines->count; i++)
		hf_json_append(&array, hf_json_text(lines->items[i]));
	return array;
}
