// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The commands run and trace, which replace this process with another of Holdfast's programs.
 *
 * run compiles if it has to and then executes holdfastd, so that signals reach the controller
 * itself. trace executes holdfast-trace, so that this tool does not depend on libbpf.
 */
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/file.h"
#include "base/socket/state.h"
#include "cli/cli.h"

/*
 * Executes the program @name from the folder that holds this one. Its arguments are --state @state,
 * those of @options that were given here, and @operand. @state and @operand may be NULL.
 */
static int exec_program(const char *name, const char *state, const struct hf_arguments *arguments,
			unsigned long long options, const char *operand, struct hf_error *error)
{
	char self[PATH_MAX], program[PATH_MAX + NAME_MAX];
	const char *words[2 * HF_OPTIONS + 5] = { program, "--state", state };
	const char **next = words + (state ? 3 : 1);

	for (enum hf_option option = 0; option < HF_OPTIONS; option++) {
		if (!(options & 1ull << option) || !hf_option(arguments, option))
			continue;
		*next++ = hf_option_name(option);
		if (hf_option_takes_value(option))
			*next++ = hf_option(arguments, option);
	}
	*next = operand;
	if (!realpath("/proc/self/exe", self))
		return hf_fail_errno(error, "cannot find %s through /proc/self/exe", name);
	snprintf(program, sizeof(program), "%s/%s", dirname(self), name);
	execv(program, (char *const *)words);
	return hf_fail_errno(error, "cannot run %s", program);
}

/* Returns a descriptor of an in-memory copy of the application, which stays open across exec. */
static int open_application(const struct hf_arguments *arguments, struct hf_error *error)
{
	struct hf_app *app;
	int ret = hf_cli_application(arguments, &app, error);
	int fd;

	if (ret)
		return ret;
	fd = hf_file_in_memory("holdfast-application", app->file, app->file_size, error);
	hf_app_free(app);
	if (fd < 0)
		return fd;
	ret = fcntl(fd, F_DUPFD, STDERR_FILENO + 1);
	if (ret < 0)
		ret = hf_fail_errno(error, "cannot pass the application on");
	close(fd);
	return ret;
}

int hf_command_run(const struct hf_arguments *arguments, struct hf_error *error)
{
	unsigned long long options =
		HF_TAKES(CONFIG) | HF_TAKES(DEVICE) | HF_TAKES(COLD) | HF_TAKES(STOPPED);
	int app_fd = -1;
	char *state, app[32];
	int ret = hf_state_directory(hf_option(arguments, HF_OPTION_STATE), &state, error);

	if (ret)
		return ret;
	if (arguments->operands.count) {
		app_fd = open_application(arguments, error);
		ret = app_fd < 0 ? app_fd : 0;
		snprintf(app, sizeof(app), "/proc/self/fd/%d", app_fd);
	}
	if (!ret)
		ret = exec_program("holdfastd", state, arguments, options, app_fd >= 0 ? app : NULL,
				   error);
	if (app_fd >= 0)
		close(app_fd);
	free(state);
	return ret;
}

int hf_command_trace(const struct hf_arguments *arguments, struct hf_error *error)
{
	return exec_program("holdfast-trace", NULL, arguments, arguments->command->options, NULL,
			    error);
}
