/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The option --host, which reaches a controller on another machine through ssh alone.
 *
 * Only the main thread calls these. There is one login, which lasts until the process ends.
 */
#ifndef HF_CLI_REMOTE_SSH_H
#define HF_CLI_REMOTE_SSH_H

#include "cli/cli.h"

/* Logs in to the host that --host names, unless that has been done already. */
int hf_remote_open(const struct hf_arguments *arguments, struct hf_error *error);
/* Returns the triplet to compile for, or NULL if it is this machine's. Needs a login. */
const char *hf_remote_target(void);
/* Returns a socket that behaves like one from hf_state_connect(). Needs a login. */
int hf_remote_connect(int timeout_s, struct hf_error *error);

/* Replaces this process with ssh, which runs the whole command on the far machine. */
int hf_remote_exec(const struct hf_arguments *arguments, struct hf_error *error);

#endif
