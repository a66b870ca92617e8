/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Reads the text of an INI file into structures, as a table of its sections and keys directs. */
#ifndef HF_RUNTIME_INI_H
#define HF_RUNTIME_INI_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "util/error.h"

enum hf_key_type {
	HF_KEY_INTEGER, /* int64_t, as are the next two */
	HF_KEY_DURATION,
	HF_KEY_SIZE,
	HF_KEY_CHOICE, /* int64_t: the word's place among the key's choices */
	HF_KEY_PATH, /* char *, to be freed; a relative one starts from the file's folder */
};

struct hf_key {
	const char *name; /* NULL ends the list */
	enum hf_key_type type;
	size_t offset;
	int64_t min;
	int64_t max;
	const char *const *choices; /* NULL ends them */
};

struct hf_section {
	const char *name; /* NULL ends the list */
	bool named; /* written as [name.instance] */
	const struct hf_key *keys;
	/* The structure that takes the keys, or NULL with @error set. */
	void *(*place)(void *target, const char *instance, struct hf_error *error);
};

/* @text is UTF-8, from @path. Messages start with FILE:LINE. A failure may half fill @target. */
int hf_ini_parse(const char *path, const char *text, const struct hf_section *sections,
		 void *target, struct hf_error *error);

#endif
