// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Loads an application's shared object, with no file on any disk. */
#include <dlfcn.h>
#include <fcntl.h>
#include <inttypes.h>
#include <link.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "app/app.h"
#include "base/file.h"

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
	switch (machine) {
	case EM_X86_64:
		return "x86_64-linux-gnu";
	case EM_AARCH64:
		return "aarch64-linux-gnu";
	case EM_ARM:
		return "arm-linux-gnueabihf";
	case EM_386:
		return "i686-linux-gnu";
	case EM_RISCV:
		return "riscv64-linux-gnu";
	default:
		return "another architecture";
	}
}

static bool inside(const struct hf_app *app, uint64_t offset, uint64_t size)
{
	return offset <= app->object_size && size <= app->object_size - offset;
}

/* The loader maps segments unchecked, and one that reaches beyond the file ends in SIGBUS. */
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
 * dlopen() returns what it has already loaded under the same path. Each object's descriptor stays
 * open while it is loaded, which keeps paths apart, but an object may outlast its dlclose(). So
 * move on to a number under which nothing is known. Takes over @fd.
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
		hf_app_unload(app);
	return ret;
}

void hf_app_unload(struct hf_app *app)
{
	if (!app->library)
		return;
	dlclose(app->library);
	close(app->library_fd);
	app->library = NULL;
	app->code = NULL;
}
