/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The control socket. No client can hold up another, however slowly it writes or reads. */
#ifndef HF_SERVICES_CONTROL_SERVER_H
#define HF_SERVICES_CONTROL_SERVER_H

#include <poll.h>

#include "base/socket/channel.h"
#include "services/control/access.h"
#include "services/control/call.h"

#define HF_CLIENTS_MAX 256
#define HF_SERVER_FDS  (HF_CLIENTS_MAX + 1)

struct hf_client {
	struct hf_channel channel; /* fd is -1 with no connection */
	json_t *message; /* while the bytes that follow it arrive */
	struct hf_call *call; /* until its reply is ready, even if the client has gone */
	enum hf_right right;
	bool replying;
	int64_t active_at;
};

struct hf_server {
	int fd;
	char *path;
	struct hf_access_rules rules;
	struct hf_client clients[HF_CLIENTS_MAX];
};

/* The caller is the only controller in @directory. Close @server after a failure too. */
int hf_server_open(struct hf_server *server, const char *directory,
		   const struct hf_settings *settings, struct hf_error *error);
void hf_server_close(struct hf_server *server);

/* Sends the replies that have become ready. */
void hf_server_attend(struct hf_server *server, struct hf_controller *controller);

/* Fills @fds, and returns when hf_server_serve() must be called even if none is ready. */
int64_t hf_server_watch(const struct hf_server *server, struct pollfd fds[HF_SERVER_FDS]);
void hf_server_serve(struct hf_server *server, struct hf_controller *controller,
		     const struct pollfd fds[HF_SERVER_FDS]);

#endif
