// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The command relay, which ssh runs on the controller's machine for --host. It connects the tunnel
 * on its standard input and output to the control socket.
 */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/socket/state.h"
#include "cli/cli.h"
#include "cli/remote/tunnel.h"

/*
 * Connects to the controller. If that fails, returns a socket from which the client reads a reply
 * that says why.
 */
static int connect_or_refuse(void *state)
{
	struct hf_channel channel = { .fd = -1 };
	struct hf_error error;
	int fd = hf_state_connect(state, 0, &error), ends[2];
	json_t *refusal;

	if (fd >= 0 || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends))
		return fd;
	refusal = hf_json_refusal(&error);
	channel.fd = ends[1];
	hf_channel_send(&channel, refusal, NULL, 0, NULL);
	hf_channel_close(&channel);
	json_decref(refusal);
	return ends[0];
}

int hf_command_relay(const struct hf_arguments *arguments, struct hf_error *error)
{
	struct hf_tunnel tunnel = { STDIN_FILENO, STDOUT_FILENO, -1, .connect = connect_or_refuse };
	char *state;
	int ret = hf_state_find(hf_option(arguments, HF_OPTION_STATE), &state, error);

	if (ret)
		return ret;
	signal(SIGPIPE, SIG_IGN);
	printf("\n" HF_TUNNEL_GREETING HF_TARGET "\n");
	tunnel.context = state;
	if (!fflush(stdout))
		hf_tunnel_run(&tunnel);
	free(state);
	return 0;
}
