/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The controller's state folder, and the control socket in it.
 *
 * Only the main thread may look the folder up, because that uses getpwuid(). Any thread may open
 * sockets, which the caller then closes. A function that returns a socket fails with -errno.
 */
#ifndef HF_BASE_SOCKET_STATE_H
#define HF_BASE_SOCKET_STATE_H

#include "base/error.h"

#define HF_CONTROL_SOCKET "control.sock"

/*
 * Sets *@path, which the caller frees, to the first that applies of: @option (the value of --state,
 * or NULL), $HOLDFAST_STATE, /var/lib/holdfast for root, $XDG_STATE_HOME/holdfast, and
 * ~/.local/state/holdfast. The folder is not created.
 */
int hf_state_directory(const char *option, char **path, struct hf_error *error);
/*
 * Like hf_state_directory(), but for a client: if no folder is named and the user's own does not
 * exist, the result is the system's folder.
 */
int hf_state_find(const char *option, char **path, struct hf_error *error);

/*
 * Returns a non-blocking, close-on-exec listening socket that only this user may connect to. It
 * replaces any socket file there, so the caller first makes sure that it is the only controller.
 */
int hf_state_listen(const char *directory, struct hf_error *error);

/* Returns a blocking socket on which no call waits longer than @timeout_s, unless that is 0. */
int hf_state_connect(const char *directory, int timeout_s, struct hf_error *error);
/* Sets the send and receive timeouts of any socket. Returns 0, or -1 with errno set. */
int hf_state_set_timeout(int fd, int timeout_s);

#endif
