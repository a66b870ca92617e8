// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The commands check and build. hf_cli_application() gives the other commands an application from
 * their operands, which are either source files or one application file.
 */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "cli/cli.h"
#include "cli/remote/ssh.h"
#include "compiler/compiler.h"

/* How many bytes are read to tell a file's kind. A byte or two of damage must not hide it. */
#define PROBE_SIZE 64

static bool has_suffix(const char *path, const char *suffix)
{
	const char *dot = strrchr(path, '.');

	return dot && !strcasecmp(dot, suffix);
}

/*
 * Returns whether @path is to be read as an application rather than compiled. Any binary file
 * counts, because the application reader then says in one line what is wrong with it. A pipe cannot
 * be read twice, so only its name decides.
 */
static bool is_application(const char *path)
{
	char start[PROBE_SIZE];
	struct stat status;
	ssize_t size;
	int fd;

	if (has_suffix(path, ".hfa") || has_suffix(path, ".app"))
		return true;
	if (stat(path, &status) || !S_ISREG(status.st_mode))
		return false;
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	size = read(fd, start, sizeof(start));
	close(fd);
	return size > 0 && (hf_app_has_magic(start, size) ||
			    (memchr(start, 0, size) && !has_suffix(path, ".st")));
}

static int prepare(const struct hf_arguments *arguments, struct hf_compile_options *options,
		   struct hf_error *error)
{
	const char *dialect = hf_option(arguments, HF_OPTION_DIALECT);

	*options = (struct hf_compile_options){
		.files = arguments->operands.items,
		.file_count = arguments->operands.count,
		.target = hf_option(arguments, HF_OPTION_TARGET),
		.messages = stderr,
	};
	if (dialect)
		options->dialect =
			strcmp(dialect, "openplc") ? HF_DIALECT_STANDARD : HF_DIALECT_OPENPLC;
	for (size_t i = 0; i < options->file_count; i++)
		if (is_application(options->files[i]))
			return hf_fail(error, -EINVAL, "%s is not a source file",
				       options->files[i]);
	return 0;
}

static int compile(const struct hf_arguments *arguments, struct hf_app **app,
		   struct hf_error *error)
{
	struct hf_compile_options options;
	struct hf_compiled compiled;
	int ret = prepare(arguments, &options, error);

	if (!ret && !options.target && hf_option(arguments, HF_OPTION_HOST)) {
		ret = hf_remote_open(arguments, error);
		options.target = ret ? NULL : hf_remote_target();
	}
	if (!ret)
		ret = hf_compile(&options, &compiled);
	if (ret)
		return ret;
	ret = hf_app_make(compiled.tables, compiled.object, compiled.object_size, app, error);
	free(compiled.tables);
	free(compiled.object);
	return ret;
}

int hf_cli_application(const struct hf_arguments *arguments, struct hf_app **app,
		       struct hf_error *error)
{
	const struct hf_words *files = &arguments->operands;

	if (files->count == 1 && is_application(files->items[0]))
		return hf_app_read(files->items[0], app, error);
	return compile(arguments, app, error);
}

int hf_command_check(const struct hf_arguments *arguments, struct hf_error *error)
{
	struct hf_compile_options options;
	int ret = prepare(arguments, &options, error);

	return ret ? ret : hf_compile_check(&options);
}

static bool is_same_file_as_any(const char *path, const struct hf_words *files)
{
	struct stat wanted, other;

	if (stat(path, &wanted))
		return false;
	for (size_t i = 0; i < files->count; i++)
		if (!stat(files->items[i], &other) && other.st_dev == wanted.st_dev &&
		    other.st_ino == wanted.st_ino)
			return true;
	return false;
}

int hf_command_build(const struct hf_arguments *arguments, struct hf_error *error)
{
	const char *output = hf_option(arguments, HF_OPTION_OUTPUT);
	struct hf_app *app;
	int ret;

	if (!output)
		return hf_fail(error, HF_WRONG_USAGE, "build needs -o APP");
	/* A mistyped "build -o *.st" must not overwrite a source file. */
	if (is_same_file_as_any(output, &arguments->operands) || has_suffix(output, ".st"))
		return hf_fail(error, -EINVAL, "the output %s is the name of a source file",
			       output);
	ret = compile(arguments, &app, error);
	if (ret)
		return ret;
	ret = hf_file_replace(output, app->file, app->file_size, error);
	hf_app_free(app);
	return ret;
}
