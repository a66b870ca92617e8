// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* String and character literals. Text outside is UTF-8; a STRING holds bytes, a WSTRING UTF-16. */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "app/values/literal.h"
#include "base/macros.h"

#define HIGH_SURROGATE 0xd800u
#define LOW_SURROGATE  0xdc00u
#define SURROGATE_BITS 10
#define SURROGATE_MASK ((1u << SURROGATE_BITS) - 1)
#define PLANE_SIZE     0x10000u

/* $N comes before $L, so that a line feed is written as the former. */
static const char escape_letters[] = "$'\"NLPRT";
static const char escape_meanings[] = "$'\"\n\n\f\r\t";

size_t hf_utf16_decode(const uint8_t *value, size_t count, uint32_t *code_point)
{
	uint16_t units[2] = { 0 };

	memcpy(units, value, MIN(count, 2) * sizeof(*units));
	*code_point = units[0];
	if (units[0] < HIGH_SURROGATE || units[0] > (LOW_SURROGATE | SURROGATE_MASK))
		return 1;
	if (units[0] >= LOW_SURROGATE || (units[1] & ~SURROGATE_MASK) != LOW_SURROGATE)
		return 0;
	*code_point = PLANE_SIZE + ((units[0] & SURROGATE_MASK) << SURROGATE_BITS) +
		      (units[1] & SURROGATE_MASK);
	return 2;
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

		units = wide ? hf_utf16_decode(at, count - i, &code) :
			       hf_utf8_decode(at, count - i, &code);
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

/* Counts on beyond the room, so that a message can say how long the text is. */
struct filler {
	const struct hf_type *type;
	const struct hf_type *character;
	uint8_t *value;
	size_t count;
	struct hf_error *error;
};

static size_t room(const struct filler *filler)
{
	return hf_type_is_string(filler->type) ? filler->type->length : 1;
}

static void put(struct filler *filler, uint32_t unit)
{
	if (filler->count < room(filler))
		hf_type_store(filler->character,
			      filler->value + filler->count * filler->character->size, unit);
	filler->count++;
}

static int take_character(struct filler *filler, const char **text)
{
	uint32_t code = (unsigned char)**text;
	size_t length = 1;

	if (filler->character->size > 1)
		length = hf_utf8_decode(*text, strnlen(*text, 4), &code);
	if (!length)
		return hf_fail(filler->error, -EINVAL, "the text is not valid UTF-8");
	if (code >= PLANE_SIZE) {
		put(filler, HIGH_SURROGATE | ((code - PLANE_SIZE) >> SURROGATE_BITS));
		code = LOW_SURROGATE | (code & SURROGATE_MASK);
	}
	put(filler, code);
	*text += length;
	return 0;
}

static int take_escape(struct filler *filler, const char **text)
{
	const char *after = *text + 1;
	const char *letter = *after ? strchr(escape_letters, toupper((unsigned char)*after)) : NULL;
	size_t digits = 2 * (size_t)filler->character->size;
	char hex[5] = "";
	uint32_t unit;

	if (letter) {
		put(filler, escape_meanings[letter - escape_letters]);
		*text += 2;
		return 0;
	}
	if (strspn(after, "0123456789abcdefABCDEF") < digits)
		return hf_fail(filler->error, -EINVAL,
			       "a $ is followed by one of %s or by %zu hexadecimal digits",
			       escape_letters, digits);
	unit = strtoul(memcpy(hex, after, digits), NULL, 16);
	if (!unit && hf_type_is_string(filler->type))
		return hf_fail(filler->error, -EINVAL, "a string cannot hold $%s", hex);
	put(filler, unit);
	*text = after + digits;
	return 0;
}

static int check_length(const struct filler *filler)
{
	const char *kind = hf_type_plain(filler->type->kind)->name;

	if (!hf_type_is_string(filler->type) && filler->count != 1)
		return hf_fail(filler->error, -ERANGE, "a %s holds exactly one character", kind);
	if (filler->count > room(filler))
		return hf_fail(filler->error, -ERANGE,
			       "the text is too long for %s[%zu]: its length is %zu", kind,
			       room(filler), filler->count);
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
	struct filler filler = { type, hf_type_character(type), value, 0, error };
	const char *rest = skip_prefix(*text);
	char quote = *rest++;

	if (!hf_quoted_starts(*text))
		return hf_fail(error, -EINVAL, "expected text in quotes at '%.40s'", *text);
	while (*rest != quote) {
		int ret;

		if (!*rest)
			return hf_fail(error, -EINVAL, "the text lacks its closing %c", quote);
		ret = *rest == '$' ? take_escape(&filler, &rest) : take_character(&filler, &rest);
		if (ret)
			return ret;
	}
	*text = rest + 1;
	return check_length(&filler);
}

int hf_quoted_take(const struct hf_type *type, const char *text, void *value,
		   struct hf_error *error)
{
	struct filler filler = { type, hf_type_character(type), value, 0, error };

	while (*text) {
		int ret = take_character(&filler, &text);

		if (ret)
			return ret;
	}
	return check_length(&filler);
}
