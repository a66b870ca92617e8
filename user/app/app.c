// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Writes and checks the application file, and loads its shared object from memory.
 * docs/internals/application-format.md gives the file's bytes.
 */
#include "app/app.h"

#include <dlfcn.h>
#include <elf.h>
#include <fcntl.h>
#include <inttypes.h>
#include <link.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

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

/* A transfer in text mode would change the line ending, so it is detected at once. */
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

/*
 * Returns the object's e_machine, or EM_NONE if it is not a little-endian ELF file. That member has
 * the same offset in 32-bit and 64-bit files.
 */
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

/*
 * Makes an application that owns @file, or frees @file on failure. NULL counts as a lack of memory.
 */
static int wrap_file(void *file, size_t size, struct hf_app **result, struct hf_error *error)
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
	return wrap_file(file, size, app, error);
}

int hf_app_open(const void *file, size_t size, struct hf_app **app, struct hf_error *error)
{
	void *copy = malloc(MAX(size, 1));

	return wrap_file(copy ? memcpy(copy, file, size) : NULL, size, app, error);
}

int hf_app_read(const char *path, struct hf_app **app, struct hf_error *error)
{
	size_t size;
	void *file;
	int ret = hf_file_read(path, HF_APP_MAX, &file, &size, error);

	if (ret)
		return ret;
	ret = wrap_file(file, size, app, error);
	return ret ? hf_fail_within(error, ret, "%s", path) : 0;
}

#if defined(__x86_64__)
#define THIS_MACHINE EM_X86_64
#elif defined(__aarch64__)
#define THIS_MACHINE EM_AARCH64
#elif defined(__arm__)
#define THIS_MACHINE EM_ARM
#elif defined(__i386__)
#define THIS_MACHINE EM_386
#elif defined(__riscv)
#define THIS_MACHINE EM_RISCV
#else
#error "add this architecture here and to triplet()"
#endif

static const char *triplet(uint32_t machine)
{
	static const char *const names[] = {
		[EM_X86_64] = "x86_64-linux-gnu", [EM_AARCH64] = "aarch64-linux-gnu",
		[EM_ARM] = "arm-linux-gnueabihf", [EM_386] = "i686-linux-gnu",
		[EM_RISCV] = "riscv64-linux-gnu",
	};

	return machine < HF_COUNT(names) && names[machine] ? names[machine] :
							     "another architecture";
}

static bool inside(const struct hf_app *app, uint64_t offset, uint64_t size)
{
	return offset <= app->object_size && size <= app->object_size - offset;
}

/*
 * Returns whether every segment lies within the object. dlopen() does not check this, and a
 * truncated object would end in SIGBUS.
 */
static bool is_whole(const struct hf_app *app)
{
	ElfW(Ehdr) header;
	ElfW(Phdr) segment;

	if (!inside(app, 0, sizeof(header)))
		return false;
	memcpy(&header, app->object, sizeof(header));
	if (!inside(app, header.e_phoff, header.e_phnum * sizeof(segment)))
		return false;
	for (size_t i = 0; i < header.e_phnum; i++) {
		memcpy(&segment, app->object + header.e_phoff + i * sizeof(segment),
		       sizeof(segment));
		if (!inside(app, segment.p_offset, segment.p_filesz))
			return false;
	}
	return true;
}

/*
 * Calls dlopen() on /proc/self/fd/@fd, and takes over @fd.
 *
 * If an object is already loaded under the same path, dlopen() returns that one. Keeping each
 * object's descriptor open usually keeps the paths distinct, but an object may stay loaded after
 * its dlclose(). The descriptor is therefore moved up until its path is unknown to the loader.
 */
static int open_library(struct hf_app *app, int fd, struct hf_error *error)
{
	char path[32];

	for (;;) {
		void *known;
		int next;

		snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
		known = dlopen(path, RTLD_NOW | RTLD_NOLOAD);
		if (!known)
			break;
		dlclose(known);
		next = fcntl(fd, F_DUPFD_CLOEXEC, fd + 1);
		if (next < 0)
			next = hf_fail_errno(error, "cannot load the application's code");
		close(fd);
		if (next < 0)
			return next;
		fd = next;
	}

	app->library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
	if (!app->library) {
		close(fd);
		return hf_fail(error, -ENOEXEC, "cannot load the application's code: %s",
			       dlerror());
	}
	app->library_fd = fd;
	return 0;
}

static void unload(struct hf_app *app)
{
	if (!app->library)
		return;
	dlclose(app->library);
	close(app->library_fd);
	app->library = NULL;
	app->code = NULL;
}

static int check_code(const struct hf_app *app, struct hf_error *error)
{
	const struct hf_code *code = app->code;

	if (!code)
		return hf_fail(error, -ENOEXEC, "the application's code lacks " HF_CODE_SYMBOL);
	if (code->version != HF_CODE_VERSION)
		return hf_fail(error, -ENOTSUP,
			       "the application's code has version %" PRIu32
			       ", and this Holdfast runs version %d: build it again",
			       code->version, HF_CODE_VERSION);
	if (code->roots != app->tables.root_count || !code->init || !code->run)
		return hf_fail(error, -ENOEXEC, "the application's code does not match its tables");
	return 0;
}

int hf_app_load(struct hf_app *app, struct hf_error *error)
{
	int ret;

	if (app->code)
		return 0;
	if (app->machine != THIS_MACHINE)
		return hf_fail(
			error, -ENOEXEC,
			"the application was built for %s and cannot run here: build it with --target %s",
			triplet(app->machine), triplet(THIS_MACHINE));
	if (!is_whole(app))
		return hf_fail(error, -ENOEXEC, "the application's code is incomplete");
	ret = hf_file_in_memory("holdfast-code", app->object, app->object_size, error);
	if (ret >= 0)
		ret = open_library(app, ret, error);
	if (ret)
		return ret;

	app->code = dlsym(app->library, HF_CODE_SYMBOL);
	ret = check_code(app, error);
	if (ret)
		unload(app);
	return ret;
}

void hf_app_free(struct hf_app *app)
{
	if (!app)
		return;
	unload(app);
	hf_tables_free(&app->tables);
	free(app->file);
	free(app);
}
