// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Parses and prints string and character literals. The literal's text is UTF-8. In the data memory
 * a STRING holds bytes and a WSTRING holds UTF-16.
 */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "app/values/literal.h"
#include "base/macros.h"
#include "base/text/encoding.h"

#define HIGH_SURROGATE 0xd800u
#define LOW_SURROGATE  0xdc00u
#define SURROGATE_BITS 10
#define SURROGATE_MASK ((1u << SURROGATE_BITS) - 1)
#define PLANE_SIZE     0x10000u

/* $N comes before $L, so that a line feed is written as the former. */
static const char escape_letters[] = "$'\"NLPRT";
static const char escape_meanings[] = "$'\"\n\n\f\r\t";

size_t hf_character_decode(const struct hf_type *character, const uint8_t *value, size_t count,
			   uint32_t *code_point)
{
	enum hf_encoding encoding = character->size > 1 ? HF_UTF16_LITTLE : HF_UTF8;

	return hf_encoding_decode(encoding, value, count * character->size, code_point) /
	       character->size;
}

void hf_quoted_print(const struct hf_type *character, const void *value, size_t count,
		     struct hf_text *out)
{
	bool wide = character->size > 1;
	char quote = wide ? '"' : '\'';

	hf_text_append(out, &quote, 1);
	for (size_t i = 0, units; i < count; i += units) {
		const uint8_t *at = (const uint8_t *)value + i * character->size;
		uint32_t code = 0;

		units = hf_character_decode(character, at, count - i, &code);
		if (units && (code == '$' || code == (uint32_t)quote ||
			      (code && code < ' ' && strchr(escape_meanings, (int)code)))) {
			hf_text_printf(out, "$%c",
				       escape_letters[strchr(escape_meanings, (int)code) -
						      escape_meanings]);
		} else if (!units || code < ' ' || (code >= 0x7f && code < 0xa0)) {
			hf_text_printf(out, "$%0*" PRIX64, wide ? 4 : 2,
				       (uint64_t)hf_type_load(character, at));
			units = 1;
		} else {
			hf_text_put_utf8(out, code);
		}
	}
	hf_text_append(out, &quote, 1);
}

/*
 * Stores characters in a value. It goes on counting past the value's capacity, so that the error
 * message can say how long the text is.
 */
struct writer {
	const struct hf_type *type;
	const struct hf_type *character;
	uint8_t *value;
	size_t count;
	struct hf_error *error;
};

static size_t capacity(const struct writer *writer)
{
	return hf_type_is_string(writer->type) ? writer->type->length : 1;
}

static void put(struct writer *writer, uint32_t unit)
{
	if (writer->count < capacity(writer))
		hf_type_store(writer->character,
			      writer->value + writer->count * writer->character->size, unit);
	writer->count++;
}

static int take_character(struct writer *writer, const char **text)
{
	uint32_t code = (unsigned char)**text;
	size_t length = 1;

	if (writer->character->size > 1)
		length = hf_utf8_decode(*text, strnlen(*text, 4), &code);
	if (!length)
		return hf_fail(writer->error, -EINVAL, "the text is not valid UTF-8");
	if (code >= PLANE_SIZE) {
		put(writer, HIGH_SURROGATE | ((code - PLANE_SIZE) >> SURROGATE_BITS));
		code = LOW_SURROGATE | (code & SURROGATE_MASK);
	}
	put(writer, code);
	*text += length;
	return 0;
}

static int take_escape(struct writer *writer, const char **text)
{
	const char *after = *text + 1;
	const char *letter = *after ? strchr(escape_letters, toupper((unsigned char)*after)) : NULL;
	size_t digits = 2 * (size_t)writer->character->size;
	char hex[5] = "";
	uint32_t unit;

	if (letter) {
		put(writer, escape_meanings[letter - escape_letters]);
		*text += 2;
		return 0;
	}
	if (strspn(after, "0123456789abcdefABCDEF") < digits)
		return hf_fail(writer->error, -EINVAL,
			       "a $ is followed by one of %s or by %zu hexadecimal digits",
			       escape_letters, digits);
	unit = strtoul(memcpy(hex, after, digits), NULL, 16);
	if (!unit && hf_type_is_string(writer->type))
		return hf_fail(writer->error, -EINVAL, "a string cannot hold $%s", hex);
	put(writer, unit);
	*text = after + digits;
	return 0;
}

static int check_length(const struct writer *writer)
{
	const char *kind = hf_type_plain(writer->type->kind)->name;

	if (!hf_type_is_string(writer->type) && writer->count != 1)
		return hf_fail(writer->error, -ERANGE, "a %s holds exactly one character", kind);
	if (writer->count > capacity(writer))
		return hf_fail(writer->error, -ERANGE,
			       "the text is too long for %s[%zu]: its length is %zu", kind,
			       capacity(writer), writer->count);
	return 0;
}

static const char *skip_prefix(const char *text)
{
	static const char *const prefixes[] = { "STRING#", "WSTRING#", "CHAR#", "WCHAR#" };

	for (size_t i = 0; i < HF_COUNT(prefixes); i++)
		if (!strncasecmp(text, prefixes[i], strlen(prefixes[i])))
			return text + strlen(prefixes[i]);
	return text;
}

bool hf_quoted_starts(const char *text)
{
	text = skip_prefix(text);
	return *text == '\'' || *text == '"';
}

int hf_quoted_parse(const struct hf_type *type, const char **text, void *value,
		    struct hf_error *error)
{
	struct writer writer = { type, hf_type_character(type), value, 0, error };
	const char *rest = skip_prefix(*text);
	char quote = *rest++;

	if (!hf_quoted_starts(*text))
		return hf_fail(error, -EINVAL, "expected text in quotes at '%.40s'", *text);
	while (*rest != quote) {
		int ret;

		if (!*rest)
			return hf_fail(error, -EINVAL, "the text lacks its closing %c", quote);
		ret = *rest == '$' ? take_escape(&writer, &rest) : take_character(&writer, &rest);
		if (ret)
			return ret;
	}
	*text = rest + 1;
	return check_length(&writer);
}

int hf_quoted_take(const struct hf_type *type, const char *text, void *value,
		   struct hf_error *error)
{
	struct writer writer = { type, hf_type_character(type), value, 0, error };

	while (*text) {
		int ret = take_character(&writer, &text);

		if (ret)
			return ret;
	}
	return check_length(&writer);
}
