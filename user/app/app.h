/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * An application is one file that holds a compiled program: its machine code, and the tables that
 * describe its types, variables and tasks. This header makes, opens and loads one.
 *
 * The rest of app/ works on those tables. Each part includes only the parts above it:
 *
 *   spans.h   sets of byte spans
 *   types/    the tables: types, top-level variables (roots), tasks and I/O addresses
 *   app.h     the application file
 *   layout/   where the roots lie in the data memory
 *   values/   variables by name, and their values as text or JSON
 *   change/   the placement and the plan of an online change
 *   retain/   retained data: its description, its restoration and backups
 *   exec/     running the code
 *
 * Nothing in app/ takes a lock or keeps global state. The caller owns an application and frees it
 * with hf_app_free(). Any thread may read one, but nothing may use it while it is being loaded,
 * unloaded or freed. These functions allocate, so they are not for use during a scan.
 */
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
	uint32_t machine; /* the architecture of its code, as an ELF e_machine */
	struct hf_tables tables;
	const uint8_t *object; /* the shared object, within @file */
	size_t object_size;

	const struct hf_code *code; /* NULL until hf_app_load() */
	void *library; /* the handle from dlopen() */
	int library_fd; /* the in-memory file from which it was loaded */
};

/* Makes an application from the compiler's output, with the same checks as hf_app_open(). */
int hf_app_make(const char *tables, const void *object, size_t object_size, struct hf_app **app,
		struct hf_error *error);

/*
 * Checks and copies the contents of an application file. None of its code is run, so it may be for
 * any architecture.
 */
int hf_app_open(const void *file, size_t size, struct hf_app **app, struct hf_error *error);

/* Like hf_app_open(), but reads the file @path, which its messages name. */
int hf_app_read(const char *path, struct hf_app **app, struct hf_error *error);

/* Loads the code and sets app->code. Several applications may be loaded at the same time. */
int hf_app_load(struct hf_app *app, struct hf_error *error);

/* Unloads the code, which no thread may be running, and frees @app. @app may be NULL. */
void hf_app_free(struct hf_app *app);

/* Returns whether these first bytes of a file are those of an application, even a truncated one. */
bool hf_app_has_magic(const void *start, size_t size);

/* Writes the BLAKE2b-256 hash of @data in hexadecimal. */
void hf_digest_text(const void *data, size_t size, char text[HF_DIGEST_TEXT_SIZE]);

#endif
