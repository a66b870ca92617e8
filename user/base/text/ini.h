/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Reads the text of an INI file into structures, as a table of its sections and keys directs. */
#ifndef HF_BASE_TEXT_INI_H
#define HF_BASE_TEXT_INI_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

enum hf_key_type {
	HF_KEY_INTEGER, /* int64_t, as are the next two */
	HF_KEY_DURATION,
	HF_KEY_SIZE,
	HF_KEY_CHOICE, /* int64_t: the word's place among the key's choices */
	HF_KEY_PATH, /* char *, to be freed; a relative one starts from the file's folder */
	HF_KEY_TEXT, /* char *, to be freed */
	HF_KEY_BOOLEAN, /* bool: yes or no, on or off, true or false */
	HF_KEY_ENDPOINT, /* struct hf_endpoint; the key's min is the default port, or 0 */
	HF_KEY_CUSTOM, /* whatever the key's parse function stores */
};

struct hf_key {
	const char *name; /* NULL ends the list */
	enum hf_key_type type;
	size_t offset;
	int64_t min;
	int64_t max;
	const char *const *choices; /* NULL ends them */
	int (*parse)(const char *text, void *place, struct hf_error *error);
};

struct hf_section {
	const char *name; /* NULL ends the list */
	bool named; /* written as [name.instance] */
	const struct hf_key *keys;
	/* The structure that takes the keys in each stanza; with a size of 0, the reader's target.
	 */
	size_t size;
	const void *defaults; /* NULL for zeros; its strings are NULL */
};

/* One section as it stands in the file. */
struct hf_stanza {
	struct hf_stanza *next;
	const struct hf_section *section;
	char *title; /* all that stands between the brackets */
	const char *name; /* the instance's, within that; or NULL */
	int line; /* of its first key */
	void *values;
};

struct hf_ini {
	const struct hf_section *const *lists; /* of sections; NULL ends them */
	void *target;
	struct hf_stanza **stanzas; /* the list, in the file's order */
};

/* @text is UTF-8, from @path. Messages start with FILE:LINE. A failure may leave half the work. */
int hf_ini_parse(const char *path, const char *text, const struct hf_ini *ini,
		 struct hf_error *error);

/* The first one of @section from @stanza on, or NULL. With a @name, the first one called that. */
struct hf_stanza *hf_stanza_find(struct hf_stanza *stanza, const struct hf_section *section,
				 const char *name);
void hf_stanzas_free(struct hf_stanza *stanzas);

/* NOLINTBEGIN(bugprone-macro-parentheses): @stanza is a declarator */
#define hf_for_each_stanza(stanza, list, section)                                          \
	for (const struct hf_stanza *stanza = hf_stanza_find(list, section, NULL); stanza; \
	     stanza = hf_stanza_find(stanza->next, section, NULL))
/* NOLINTEND(bugprone-macro-parentheses) */

#endif
