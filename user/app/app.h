/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The application file: making one, opening one, and loading its code. */
#ifndef HF_APP_APP_H
#define HF_APP_APP_H

#include "app/types/tables.h"

#define HF_APP_MAX	    (256u << 20)
#define HF_DIGEST_SIZE	    32
#define HF_DIGEST_TEXT_SIZE (2 * HF_DIGEST_SIZE + 1)

struct hf_app {
	void *file; /* the whole file, to be stored or sent */
	size_t file_size;
	char digest[HF_DIGEST_TEXT_SIZE]; /* its identity, in hexadecimal */
	uint32_t machine; /* an ELF e_machine */
	struct hf_tables tables;
	const uint8_t *object;
	size_t object_size;

	const struct hf_code *code; /* NULL until hf_app_load() */
	void *library;
	int library_fd;
};

/* Makes an application of what the compiler gave. It checks as much as hf_app_open(). */
int hf_app_make(const char *tables, const void *object, size_t object_size, struct hf_app **app,
		struct hf_error *error);

/* Checks a file's contents and copies them. Runs none of its code, and accepts any machine's. */
int hf_app_open(const void *file, size_t size, struct hf_app **app, struct hf_error *error);

/* Likewise from @path, which its messages name. */
int hf_app_read(const char *path, struct hf_app **app, struct hf_error *error);

/* Sets app->code. Any number of applications may be loaded side by side. */
int hf_app_load(struct hf_app *app, struct hf_error *error);

/* Takes the code out again; nothing may be running it. hf_app_free() does this too. */
void hf_app_unload(struct hf_app *app);

/* Takes NULL. */
void hf_app_free(struct hf_app *app);

/* Whether a file that starts with these bytes is, or was cut from, an application. */
bool hf_app_has_magic(const void *start, size_t size);

/* BLAKE2b-256, in hexadecimal. */
void hf_digest_text(const void *data, size_t size, char text[HF_DIGEST_TEXT_SIZE]);

#endif
