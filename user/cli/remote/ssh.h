/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* --host: a controller on another machine, reached through ssh and nothing else. */
#ifndef HF_CLI_REMOTE_SSH_H
#define HF_CLI_REMOTE_SSH_H

#include "cli/cli.h"

/* Logs in, unless that is done. The login lasts as long as the process. */
int hf_remote_open(const struct hf_arguments *arguments, struct hf_error *error);
/* After that: what to build for, or NULL if this machine's code will do. */
const char *hf_remote_target(void);
/* Likewise. Returns a socket as hf_state_connect() does. */
int hf_remote_connect(int timeout_s, struct hf_error *error);

/* Becomes ssh, running this command there. For those that look at the machine itself. */
int hf_remote_become(const struct hf_arguments *arguments, struct hf_error *error);

#endif
