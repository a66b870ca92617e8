/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Parses and prints the literals of single values: literal.c has numbers and enumerators, quoted.c
 * strings and characters, and calendar.c dates and times of day. Private to app/values/.
 *
 * Any thread may call these, but not during a scan. The caller owns every buffer.
 */
#ifndef HF_APP_VALUES_LITERAL_H
#define HF_APP_VALUES_LITERAL_H

#include "app/types/type.h"

/* Parses @text into @value. @type is any leaf type but a string or a character. */
int hf_literal_parse(const struct hf_type *type, const char *text, void *value,
		     struct hf_error *error);

/* Returns whether @text starts like a string or character literal. */
bool hf_quoted_starts(const char *text);

/* Parses the quoted literal at *@text into @value, which is zeroed, and advances *@text past it. */
int hf_quoted_parse(const struct hf_type *type, const char **text, void *value,
		    struct hf_error *error);

/* Like hf_quoted_parse(), but stores all of @text as it is, with no quotes or escapes. */
int hf_quoted_take(const struct hf_type *type, const char *text, void *value,
		   struct hf_error *error);

/* Appends a quoted literal for the @count code units at @value, whose type is @character. */
void hf_quoted_print(const struct hf_type *character, const void *value, size_t count,
		     struct hf_text *out);

/*
 * Decodes the first character of the @count code units at @value, which are UTF-8 if @character is
 * CHAR and UTF-16 if it is WCHAR. Returns its length in units, or 0 if it is invalid.
 */
size_t hf_character_decode(const struct hf_type *character, const uint8_t *value, size_t count,
			   uint32_t *code_point);

/* Appends a DATE, TOD or DT literal, with its prefix. */
void hf_calendar_print(enum hf_kind kind, int64_t ns, struct hf_text *out);

/* Parses a DATE, TOD or DT literal. @text is the part after the #. */
int hf_calendar_parse(enum hf_kind kind, const char *text, int64_t *ns, struct hf_error *error);

#endif
