/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The controller's folder, and the control socket in it. */
#ifndef HF_BASE_SOCKET_STATE_H
#define HF_BASE_SOCKET_STATE_H

#include "base/error.h"

#define HF_CONTROL_SOCKET "control.sock"

/*
 * The first that applies of: @option (may be NULL), $HOLDFAST_STATE, /var/lib/holdfast for root,
 * $XDG_STATE_HOME/holdfast, ~/.local/state/holdfast. Creates nothing. The caller frees *@path.
 */
int hf_state_directory(const char *option, char **path, struct hf_error *error);
/* Likewise for a client. A user who has no folder of their own gets the system's controller. */
int hf_state_find(const char *option, char **path, struct hf_error *error);

/*
 * Returns a non-blocking, close-on-exec listening socket that only this user may connect to. It
 * replaces any socket file there, so the caller first makes sure that it is the only controller.
 */
int hf_state_listen(const char *directory, struct hf_error *error);

/* Returns a blocking socket on which no call waits longer than @timeout_s, unless that is 0. */
int hf_state_connect(const char *directory, int timeout_s, struct hf_error *error);
/* Gives any socket that limit. Returns 0, or -1 with errno set. */
int hf_state_set_timeout(int fd, int timeout_s);

#endif
