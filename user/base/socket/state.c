// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Finds the controller's state folder, and listens on or connects to the control socket in it. */
#include "base/socket/state.h"

#include <fcntl.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/file.h"

#define BACKLOG	     64
#define SYSTEM_STATE "/var/lib/holdfast"

static const char *home_directory(void)
{
	const char *home = getenv("HOME");
	const struct passwd *user;

	if (home && *home)
		return home;
	user = getpwuid(geteuid());
	return user ? user->pw_dir : NULL;
}

int hf_state_directory(const char *option, char **path, struct hf_error *error)
{
	const char *base = option ? option : getenv("HOLDFAST_STATE");
	const char *xdg = getenv("XDG_STATE_HOME");
	const char *below = "";

	if (option && !*option)
		return hf_fail(error, -EINVAL, "--state needs the name of a folder");
	if (!base || !*base) {
		if (!geteuid()) {
			base = SYSTEM_STATE;
		} else if (xdg && *xdg == '/') {
			base = xdg;
			below = "/holdfast";
		} else {
			base = home_directory();
			below = "/.local/state/holdfast";
		}
	}
	if (!base)
		return hf_fail(error, -ENOENT, "there is no home folder: give --state DIR");
	return asprintf(path, "%s%s", base, below) < 0 ? hf_fail_memory(error) : 0;
}

int hf_state_find(const char *option, char **path, struct hf_error *error)
{
	const char *named = option ? option : getenv("HOLDFAST_STATE");
	int ret = hf_state_directory(option, path, error);

	if (ret || (named && *named) || !access(*path, F_OK) || access(SYSTEM_STATE, F_OK))
		return ret;
	free(*path);
	*path = strdup(SYSTEM_STATE);
	return *path ? 0 : hf_fail_memory(error);
}

static int start_listening(int fd, const struct sockaddr_un *address)
{
	if (unlink(address->sun_path) && errno != ENOENT)
		return -1;
	/* Nobody can connect before listen(), so the mode that bind() gives does no harm. */
	return bind(fd, (const struct sockaddr *)address, sizeof(*address)) ||
	       chmod(address->sun_path, 0600) || listen(fd, BACKLOG);
}

int hf_state_set_timeout(int fd, int timeout_s)
{
	struct timeval timeout = { .tv_sec = timeout_s };

	return setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout)) ?:
		       setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout));
}

static int start_connecting(int fd, const struct sockaddr_un *address, int timeout_s)
{
	return hf_state_set_timeout(fd, timeout_s) ||
	       connect(fd, (const struct sockaddr *)address, sizeof(*address));
}

/*
 * Listens if @flags has SOCK_NONBLOCK, and otherwise connects. Returns -1 and sets errno on
 * failure.
 */
static int open_socket(const char *directory, int flags, int timeout_s)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int folder = open(directory, O_PATH | O_DIRECTORY | O_CLOEXEC);
	int fd;

	if (folder < 0)
		return -1;
	/* A path that is too long for sun_path is reached through the folder's descriptor. */
	if ((size_t)snprintf(address.sun_path, sizeof(address.sun_path), "%s/" HF_CONTROL_SOCKET,
			     directory) >= sizeof(address.sun_path))
		snprintf(address.sun_path, sizeof(address.sun_path),
			 "/proc/self/fd/%d/" HF_CONTROL_SOCKET, folder);

	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0);
	if (fd >= 0 && (flags & SOCK_NONBLOCK ? start_listening(fd, &address) :
						start_connecting(fd, &address, timeout_s)))
		fd = hf_close_after(fd, -1);
	hf_close_after(folder, -1);
	return fd;
}

int hf_state_listen(const char *directory, struct hf_error *error)
{
	int fd = open_socket(directory, SOCK_NONBLOCK, 0);

	return fd >= 0 ? fd :
			 hf_fail_errno(error, "cannot listen on %s/" HF_CONTROL_SOCKET, directory);
}

int hf_state_connect(const char *directory, int timeout_s, struct hf_error *error)
{
	int fd = open_socket(directory, 0, timeout_s);

	if (fd >= 0)
		return fd;
	if (errno == ENOENT || errno == ECONNREFUSED)
		return hf_fail(
			error, hf_errno(),
			"no controller is running in %s: start one with 'holdfast run', or name its folder with --state",
			directory);
	if (errno == EACCES)
		return hf_fail(
			error, -EACCES,
			"permission denied: the controller in %s is for its own group, and for the readers that its settings name",
			directory);
	return hf_fail_errno(error, "cannot reach the controller in %s", directory);
}
