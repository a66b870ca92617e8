/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Parses an INI file into C structures, as a table of its sections and keys directs.
 *
 * The parser keeps no state between calls, so any thread may use it. The caller owns the stanzas
 * and the strings that it stores, and the tables must outlive the stanzas.
 */
#ifndef HF_BASE_TEXT_INI_H
#define HF_BASE_TEXT_INI_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

/* The syntax of a key's value. The comments give the C type in which the value is stored. */
enum hf_key_type {
	HF_KEY_INTEGER, /* int64_t, as are the next two */
	HF_KEY_DURATION,
	HF_KEY_SIZE,
	HF_KEY_CHOICE, /* int64_t: the index of the word in the key's choices */
	HF_KEY_PATH, /* allocated char *; a relative path is taken from the file's folder */
	HF_KEY_TEXT, /* allocated char * */
	HF_KEY_BOOLEAN, /* bool: yes or no, on or off, true or false */
	HF_KEY_ENDPOINT, /* struct hf_endpoint; the key's min is the default port, or 0 */
	HF_KEY_CUSTOM, /* whatever the key's parse function stores */
};

struct hf_key {
	const char *name; /* NULL ends the list */
	enum hf_key_type type;
	size_t offset; /* of the value, in the section's structure */
	int64_t min; /* the allowed range of a number */
	int64_t max;
	const char *const *choices; /* NULL ends the list */
	int (*parse)(const char *text, void *place, struct hf_error *error);
};

struct hf_section {
	const char *name; /* NULL ends the list */
	bool named; /* written as [name.instance] */
	const struct hf_key *keys;
	/*
	 * The size of the structure that is allocated for each stanza. If it is 0, there is no
	 * stanza, and the values are stored in hf_ini.target.
	 */
	size_t size;
	/* the structure's initial contents, or NULL for zeros; it must hold no strings */
	const void *defaults;
};

/* A stanza is one occurrence of a section in the file, with the values of its keys. */
struct hf_stanza {
	struct hf_stanza *next;
	const struct hf_section *section;
	char *title; /* the text between the brackets */
	/* the part of @title after the dot, or NULL if the section is not named */
	const char *name;
	int line; /* the line of its first key */
	void *values;
};

struct hf_ini {
	const struct hf_section *const *lists; /* arrays of sections; NULL ends the list */
	void *target;
	struct hf_stanza **stanzas; /* receives the list of stanzas, in the file's order */
};

/*
 * Parses @text, which is the UTF-8 contents of the file @path. Messages start with FILE:LINE. After
 * a failure, the caller must still free the stanzas and strings that were stored.
 */
int hf_ini_parse(const char *path, const char *text, const struct hf_ini *ini,
		 struct hf_error *error);

/*
 * Returns the first stanza of @section at or after @stanza, or NULL. Unless @name is NULL, the
 * stanza must have that name.
 */
struct hf_stanza *hf_stanza_find(struct hf_stanza *stanza, const struct hf_section *section,
				 const char *name);
void hf_stanzas_free(struct hf_stanza *stanzas);

/* NOLINTBEGIN(bugprone-macro-parentheses): @stanza is a declarator */
#define hf_for_each_stanza(stanza, list, section)                                          \
	for (const struct hf_stanza *stanza = hf_stanza_find(list, section, NULL); stanza; \
	     stanza = hf_stanza_find(stanza->next, section, NULL))
/* NOLINTEND(bugprone-macro-parentheses) */

#endif
