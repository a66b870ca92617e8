// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The application file's container. docs/internals/application-format.md gives its bytes. */
#include "app/app.h"

#include <elf.h>
#include <inttypes.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/macros.h"

#define FORMAT_VERSION 1

struct header {
	uint8_t magic[8];
	uint32_t version;
	uint32_t machine;
	uint32_t tables_size;
	uint32_t object_size;
};

/* A transfer in text mode would change the line ending, and so is found out at once. */
static const uint8_t magic[8] = { 0x89, 'H', 'F', 'A', 'P', 'P', '\r', '\n' };

static void digest(const void *data, size_t size, uint8_t result[HF_DIGEST_SIZE])
{
	crypto_generichash_blake2b(result, HF_DIGEST_SIZE, data, size, NULL, 0);
}

void hf_digest_text(const void *data, size_t size, char text[HF_DIGEST_TEXT_SIZE])
{
	uint8_t bytes[HF_DIGEST_SIZE];

	digest(data, size, bytes);
	sodium_bin2hex(text, HF_DIGEST_TEXT_SIZE, bytes, sizeof(bytes));
}

bool hf_app_has_magic(const void *start, size_t size)
{
	return size && !memcmp(start, magic, MIN(size, sizeof(magic)));
}

static uint64_t file_size(const struct header *header)
{
	return sizeof(*header) + (uint64_t)header->tables_size + header->object_size +
	       HF_DIGEST_SIZE;
}

/* EM_NONE if it is no little-endian ELF file. The member has one place in both classes. */
static uint32_t object_machine(const void *object, size_t size)
{
	Elf32_Ehdr header;

	if (size < sizeof(header))
		return EM_NONE;
	memcpy(&header, object, sizeof(header));
	if (memcmp(header.e_ident, ELFMAG, SELFMAG) || header.e_ident[EI_DATA] != ELFDATA2LSB)
		return EM_NONE;
	return header.e_machine;
}

static int check_container(const uint8_t *file, size_t size, struct header *header,
			   struct hf_error *error)
{
	uint8_t expected[HF_DIGEST_SIZE];

	if (!hf_app_has_magic(file, size))
		return hf_fail(error, -ENOEXEC,
			       "not a Holdfast application%s; 'holdfast build' makes one",
			       size ? "" : " (it is empty)");
	if (size < sizeof(*header))
		return hf_fail(error, -EBADMSG, "the application is truncated within its header");
	memcpy(header, file, sizeof(*header));
	if (header->version > FORMAT_VERSION)
		return hf_fail(
			error, -ENOTSUP,
			"the application has format version %" PRIu32
			", newer than the %d that this Holdfast reads: upgrade, or build it again",
			header->version, FORMAT_VERSION);
	if (header->version < FORMAT_VERSION || file_size(header) > HF_APP_MAX)
		return hf_fail(error, -EBADMSG,
			       "the application is damaged: its header is impossible");
	if (size != file_size(header))
		return hf_fail(
			error, -EBADMSG,
			"the application is %s: it has %zu bytes where its header says %" PRIu64,
			size < file_size(header) ? "truncated" : "damaged", size,
			file_size(header));
	digest(file, size - sizeof(expected), expected);
	if (memcmp(expected, file + size - sizeof(expected), sizeof(expected)))
		return hf_fail(error, -EBADMSG,
			       "the application is damaged: its contents do not match its digest");
	return 0;
}

static int open_contents(struct hf_app *app, struct hf_error *error)
{
	const uint8_t *file = app->file;
	struct header header;
	int ret = check_container(file, app->file_size, &header, error);

	if (ret)
		return ret;
	sodium_bin2hex(app->digest, sizeof(app->digest), file + app->file_size - HF_DIGEST_SIZE,
		       HF_DIGEST_SIZE);
	app->machine = header.machine;
	app->object = file + sizeof(header) + header.tables_size;
	app->object_size = header.object_size;
	if (app->machine == EM_NONE ||
	    app->machine != object_machine(app->object, app->object_size))
		return hf_fail(
			error, -EBADMSG,
			"the application's code is not a little-endian ELF object for the machine that it names");
	ret = hf_tables_parse(&app->tables, file + sizeof(header), header.tables_size, error);
	return ret ? hf_fail_within(error, ret, "the application's tables are invalid") : 0;
}

/* Takes over @file, which may be NULL for lack of memory. */
static int adopt(void *file, size_t size, struct hf_app **result, struct hf_error *error)
{
	struct hf_app *app = file ? calloc(1, sizeof(*app)) : NULL;
	int ret;

	if (!app) {
		free(file);
		return hf_fail_memory(error);
	}
	app->file = file;
	app->file_size = size;
	ret = open_contents(app, error);
	if (ret)
		hf_app_free(app);
	else
		*result = app;
	return ret;
}

int hf_app_make(const char *tables, const void *object, size_t object_size, struct hf_app **app,
		struct hf_error *error)
{
	struct header header = {
		.version = FORMAT_VERSION,
		.machine = object_machine(object, object_size),
		.tables_size = MIN(strlen(tables), HF_APP_MAX),
		.object_size = MIN(object_size, HF_APP_MAX),
	};
	uint64_t size = file_size(&header);
	uint8_t *file, *end;

	if (size > HF_APP_MAX)
		return hf_fail(error, -EFBIG, "the application would be larger than %u MiB",
			       HF_APP_MAX >> 20);
	memcpy(header.magic, magic, sizeof(magic));
	file = malloc(size);
	if (!file)
		return hf_fail_memory(error);
	end = mempcpy(file, &header, sizeof(header));
	end = mempcpy(end, tables, header.tables_size);
	end = mempcpy(end, object, header.object_size);
	digest(file, end - file, end);
	return adopt(file, size, app, error);
}

int hf_app_open(const void *file, size_t size, struct hf_app **app, struct hf_error *error)
{
	void *copy = malloc(MAX(size, 1));

	return adopt(copy ? memcpy(copy, file, size) : NULL, size, app, error);
}

int hf_app_read(const char *path, struct hf_app **app, struct hf_error *error)
{
	size_t size;
	void *file;
	int ret = hf_file_read(path, HF_APP_MAX, &file, &size, error);

	if (ret)
		return ret;
	ret = adopt(file, size, app, error);
	return ret ? hf_fail_within(error, ret, "%s", path) : 0;
}

void hf_app_free(struct hf_app *app)
{
	if (!app)
		return;
	hf_app_unload(app);
	hf_tables_free(&app->tables);
	free(app->file);
	free(app);
}
