// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* run: compiles if need be, then becomes holdfastd, so that signals reach the controller itself. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/file.h"
#include "base/socket/state.h"
#include "cli/cli.h"

/* The program, three options with values, two flags, the application and the final NULL. */
#define WORDS_MAX 11

/* Returns a descriptor of the application's file that outlives exec. */
static int hand_over(const struct hf_arguments *arguments, struct hf_error *error)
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

static int become_daemon(const struct hf_arguments *arguments, const char *state, int app_fd,
			 struct hf_error *error)
{
	const char *config = hf_option(arguments, HF_OPTION_CONFIG);
	const char *device = hf_option(arguments, HF_OPTION_DEVICE);
	char app[32];
	const char *words[WORDS_MAX] = { "holdfastd", "--state", state };
	const char **next = words + 3;

	snprintf(app, sizeof(app), "/proc/self/fd/%d", app_fd);
	if (config) {
		*next++ = "--config";
		*next++ = config;
	}
	if (device) {
		*next++ = "--device";
		*next++ = device;
	}
	if (hf_option(arguments, HF_OPTION_COLD))
		*next++ = "--cold";
	if (hf_option(arguments, HF_OPTION_STOPPED))
		*next++ = "--stopped";
	if (app_fd >= 0)
		*next = app;
	return hf_cli_become(words, error);
}

int hf_command_run(const struct hf_arguments *arguments, struct hf_error *error)
{
	int app_fd = -1;
	char *state;
	int ret = hf_state_directory(hf_option(arguments, HF_OPTION_STATE), &state, error);

	if (ret)
		return ret;
	if (arguments->operands.count) {
		app_fd = hand_over(arguments, error);
		ret = app_fd < 0 ? app_fd : 0;
	}
	if (!ret)
		ret = become_daemon(arguments, state, app_fd, error);
	if (app_fd >= 0)
		close(app_fd);
	free(state);
	return ret;
}
