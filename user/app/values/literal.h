/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The literals of single values. Private to user/app/. */
#ifndef HF_APP_VALUES_LITERAL_H
#define HF_APP_VALUES_LITERAL_H

#include "app/types/type.h"

/* Stores the literal @text, of any leaf type but a string or a character, at @value. */
int hf_literal_parse(const struct hf_type *type, const char *text, void *value,
		     struct hf_error *error);

/* Whether @text starts like a string or character literal. */
bool hf_quoted_starts(const char *text);

/* Stores the literal at *@text in the zeroed string or character @value, and steps over it. */
int hf_quoted_parse(const struct hf_type *type, const char **text, void *value,
		    struct hf_error *error);

/* Likewise for all of @text, which has neither quotes nor escapes. */
int hf_quoted_take(const struct hf_type *type, const char *text, void *value,
		   struct hf_error *error);

/* Appends a literal for @count values of the type @character. */
void hf_quoted_print(const struct hf_type *character, const void *value, size_t count,
		     struct hf_text *out);

/* How many of the @count units at @value make the first character; 0 if it is not valid. */
size_t hf_utf16_decode(const uint8_t *value, size_t count, uint32_t *code_point);

#endif
