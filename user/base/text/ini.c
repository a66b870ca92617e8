// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Parses an INI file against a table of its sections and keys. The inih library splits each line
 * into a key and a value. This file feeds it the lines, and checks and stores the values.
 */
#include <ctype.h>
#include <ini.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/duration.h"
#include "base/macros.h"
#include "base/socket/endpoint.h"
#include "base/text/ini.h"
#include "base/text/suggest.h"
#include "base/text/text.h"

struct reader {
	const char *path;
	const struct hf_ini *ini;
	const char *next;
	int line;
	char title[INI_MAX_LINE]; /* the text between the brackets of the current section */
	struct hf_lines seen; /* "TITLE]KEY" for each key so far, to detect repeats */
	int failed_at; /* the line of the first failure */
	int status;
	struct hf_error *error;
};

static void fail(struct reader *reader, int status)
{
	reader->status = status;
	reader->failed_at = reader->line;
}

/*
 * Copies one line without its comment and its indentation, since inih would read an indented line
 * as the continuation of a value. No-break spaces, which come with text that is copied from a web
 * page, are turned into plain ones.
 */
static int copy_line(const char *from, const char *end, char *line, int size,
		     struct hf_error *error)
{
	int length = 0;

	for (; from < end; from++) {
		char letter = *from;

		if (!strncmp(from, "\u00a0", 2)) {
			letter = ' ';
			from++;
		}
		if (strchr(";#", letter) && (!length || isspace((unsigned char)line[length - 1])))
			break;
		if (length == size - 1)
			return hf_fail(error, -EINVAL, "the line is longer than %d bytes",
				       size - 1);
		if (length || !isspace((unsigned char)letter))
			line[length++] = letter;
	}
	line[length] = '\0';
	return 0;
}

/*
 * Records the title if @line starts a section. This is not left to inih, which truncates a long
 * title and silently ignores a key after the bracket.
 */
static int take_heading(struct reader *reader, const char *line)
{
	const char *bracket = *line == '[' ? strchr(line, ']') : NULL;

	if (!bracket)
		return 0;
	snprintf(reader->title, sizeof(reader->title), "%.*s", (int)(bracket - line - 1), line + 1);
	if (bracket[strcspn(bracket, "=;#")] == '=')
		return hf_fail(reader->error, -EINVAL, "a key must not be on its [section]'s line");
	return 0;
}

static char *next_line(char *line, int size, void *context)
{
	struct reader *reader = context;
	const char *start = reader->next, *end = start + strcspn(start, "\r\n");
	int err;

	if (!*start || reader->status)
		return NULL;
	reader->line++;
	reader->next = end + (*end == '\r');
	reader->next += *reader->next == '\n';

	err = copy_line(start, end, line, size, reader->error);
	if (!err)
		err = take_heading(reader, line);
	if (err)
		fail(reader, err);
	return err ? NULL : line;
}

static int parse_number(const struct hf_key *key, const char *text, int64_t *number,
			struct hf_error *error)
{
	static const char *const units[] = { "", "KiB", "MiB", "GiB" };
	char *unit;

	if (key->type == HF_KEY_DURATION)
		return hf_duration_parse(text, number, error);
	errno = 0;
	*number = strtoll(text, &unit, 10);
	for (size_t i = 0; unit != text && i < (key->type == HF_KEY_SIZE ? HF_COUNT(units) : 1);
	     i++) {
		if (strcasecmp(unit + strspn(unit, " "), units[i]) != 0)
			continue;
		if (errno || __builtin_mul_overflow(*number, 1LL << (10 * i), number))
			*number = INT64_MAX;
		return 0;
	}
	return hf_fail(error, -EINVAL, "'%s' is not %s", text,
		       key->type == HF_KEY_SIZE ? "a size, such as 4096, 64KiB or 16MiB" :
						  "a whole number");
}

static int store_number(const struct hf_key *key, const char *text, int64_t *place,
			struct hf_error *error)
{
	char min[HF_DURATION_SIZE], max[HF_DURATION_SIZE];
	int err = parse_number(key, text, place, error);

	if (err || (*place >= key->min && *place <= key->max))
		return err;
	if (key->type == HF_KEY_DURATION)
		return hf_fail(error, -ERANGE, "%s is not within %s to %s", text,
			       hf_duration_format(key->min, min),
			       hf_duration_format(key->max, max));
	return hf_fail(error, -ERANGE, "%s is not within %lld to %lld", text, (long long)key->min,
		       (long long)key->max);
}

static int store_choice(const struct hf_key *key, const char *text, int64_t *place,
			struct hf_error *error)
{
	struct hf_text known = { 0 };

	for (*place = 0; key->choices[*place]; ++*place)
		if (!strcasecmp(text, key->choices[*place]))
			return 0;
	for (size_t i = 0; key->choices[i]; i++)
		hf_text_printf(&known, "%s%s", i ? " or " : "", key->choices[i]);
	hf_error_set(error, "'%s' is not %s", text, hf_text_get(&known));
	hf_text_free(&known);
	return -EINVAL;
}

static int store_boolean(const char *text, bool *place, struct hf_error *error)
{
	static const char *const words[] = { "no", "yes", "off", "on", "false", "true" };

	for (size_t i = 0; i < HF_COUNT(words); i++) {
		*place = i % 2;
		if (!strcasecmp(text, words[i]))
			return 0;
	}
	return hf_fail(error, -EINVAL, "'%s' is not yes or no", text);
}

static int store(const struct reader *reader, const struct hf_key *key, const char *text,
		 void *place)
{
	const char *slash = strrchr(reader->path, '/');
	int folder = slash && *text != '/' ? (int)(slash + 1 - reader->path) : 0;

	if (!*text)
		return hf_fail(reader->error, -EINVAL, "the value is missing");
	if (key->type == HF_KEY_CHOICE)
		return store_choice(key, text, place, reader->error);
	if (key->type == HF_KEY_BOOLEAN)
		return store_boolean(text, place, reader->error);
	if (key->type == HF_KEY_ENDPOINT)
		return hf_endpoint_parse(text, (uint16_t)key->min, place, reader->error);
	if (key->type == HF_KEY_CUSTOM)
		return key->parse(text, place, reader->error);
	if (key->type == HF_KEY_TEXT)
		folder = 0;
	else if (key->type != HF_KEY_PATH)
		return store_number(key, text, place, reader->error);
	if (asprintf(place, "%.*s%s", folder, reader->path, text) >= 0)
		return 0;
	*(char **)place = NULL;
	return hf_fail_memory(reader->error);
}

static const struct hf_section *find_section(const struct reader *reader, const char *name)
{
	struct hf_suggestion nearest = { .wanted = name, .length = strcspn(name, ".") };
	const char *instance = name[nearest.length] ? name + nearest.length + 1 : NULL;

	for (const struct hf_section *const *list = reader->ini->lists; *list; list++) {
		for (const struct hf_section *section = *list; section->name; section++) {
			hf_suggestion_offer(&nearest, section->name);
			if (nearest.distance)
				continue;
			if (section->named ? instance && *instance : !instance)
				return section;
			hf_error_set(reader->error, "the section [%s] must be written [%s%s]", name,
				     section->name, section->named ? ".NAME" : "");
			return NULL;
		}
	}
	if (*name)
		hf_error_set(reader->error, "unknown section [%s]; the nearest known one is [%s]",
			     name, nearest.best);
	else
		hf_error_set(reader->error, "a key must come after a [section]");
	return NULL;
}

static int reject_duplicate(struct reader *reader, const char *section, const char *name)
{
	struct hf_lines *seen = &reader->seen;

	if (hf_lines_add(seen, "%s]%s", section, name))
		return hf_fail_memory(reader->error);
	for (size_t i = 0; i + 1 < seen->count; i++)
		if (!strcasecmp(seen->items[i], seen->items[seen->count - 1]))
			return hf_fail(reader->error, -EINVAL, "'%s' is set twice in [%s]", name,
				       section);
	return 0;
}

struct hf_stanza *hf_stanza_find(struct hf_stanza *stanza, const struct hf_section *section,
				 const char *name)
{
	while (stanza &&
	       (stanza->section != section || (name && strcasecmp(stanza->name, name) != 0)))
		stanza = stanza->next;
	return stanza;
}

void hf_stanzas_free(struct hf_stanza *stanzas)
{
	while (stanzas) {
		struct hf_stanza *next = stanzas->next;

		for (const struct hf_key *key = stanzas->section->keys; key->name; key++)
			if (key->type == HF_KEY_PATH || key->type == HF_KEY_TEXT)
				free(*(char **)((char *)stanzas->values + key->offset));
		free(stanzas->title);
		free(stanzas);
		stanzas = next;
	}
}

/* Returns the structure that stores this section's values, or NULL if memory ran out. */
static void *values_of(struct reader *reader, const struct hf_section *section, const char *title)
{
	struct hf_stanza **link = reader->ini->stanzas, *new;
	size_t head = roundup(sizeof(*new), _Alignof(max_align_t));

	if (!section->size)
		return reader->ini->target;
	for (; *link; link = &(*link)->next)
		if (!strcasecmp((*link)->title, title))
			return (*link)->values;
	new = calloc(1, head + section->size);
	if (new)
		new->title = strdup(title);
	if (!new || !new->title) {
		free(new);
		return NULL;
	}
	new->section = section;
	new->name = section->named ? strchr(new->title, '.') + 1 : NULL;
	new->line = reader->line;
	new->values = (char *)new + head;
	if (section->defaults)
		memcpy(new->values, section->defaults, section->size);
	*link = new;
	return new->values;
}

static int set(struct reader *reader, const char *title, const char *name, const char *value)
{
	const struct hf_section *section = find_section(reader, title);
	struct hf_suggestion nearest = { .wanted = name, .length = strlen(name) };
	const struct hf_key *key;
	char *place;
	int err;

	if (!section)
		return -EINVAL;
	for (key = section->keys; key->name && strcasecmp(key->name, name) != 0; key++)
		hf_suggestion_offer(&nearest, key->name);
	if (!key->name)
		return hf_fail(reader->error, -EINVAL,
			       "unknown key '%s' in [%s]; the nearest known key is '%s'", name,
			       title, nearest.best);
	err = reject_duplicate(reader, title, name);
	if (err)
		return err;
	place = values_of(reader, section, title);
	if (!place)
		return hf_fail_memory(reader->error);
	err = store(reader, key, value, place + key->offset);
	return err ? hf_fail_within(reader->error, err, "%s", key->name) : 0;
}

static int on_key(void *context, const char *section, const char *name, const char *value)
{
	struct reader *reader = context;
	int err = set(reader, reader->title, name, value);

	(void)section;
	if (err)
		fail(reader, err);
	return !err;
}

int hf_ini_parse(const char *path, const char *text, const struct hf_ini *ini,
		 struct hf_error *error)
{
	struct reader reader = { path, ini, text, .error = error };
	int bad_line = ini_parse_stream(next_line, &reader, on_key, &reader);

	if (bad_line && (!reader.status || bad_line < reader.failed_at)) {
		reader.status = hf_fail(error, -EINVAL, "expected [section] or key = value");
		reader.failed_at = bad_line;
	}
	hf_lines_free(&reader.seen);
	return reader.status ?
		       hf_fail_within(error, reader.status, "%s:%d", path, reader.failed_at) :
		       0;
}
