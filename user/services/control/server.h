/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The control socket, through which the tool talks to the controller. It runs in the main thread,
 * and no client can hold up another, however slowly it writes or reads.
 */
#ifndef HF_SERVICES_CONTROL_SERVER_H
#define HF_SERVICES_CONTROL_SERVER_H

#include "runtime/controller.h"

struct hf_control_server;

/*
 * Listens in @directory, where the caller must be the only controller, and adds the server's
 * sources to @loop. If *@out is set, the caller stops and frees it, after a failure too.
 */
int hf_control_open(struct hf_controller *controller, const char *directory,
		    const struct hf_settings *settings, struct hf_loop *loop,
		    struct hf_control_server **out, struct hf_error *error);
/* Before the controller shuts down, hangs up on all but the watchers. It accepts NULL. */
void hf_control_stop(struct hf_control_server *control);
/* After the controller has shut down, sends the watchers their last rows. It accepts NULL. */
void hf_control_free(struct hf_control_server *control);

#endif
