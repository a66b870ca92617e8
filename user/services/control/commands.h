/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The requests that the control socket takes. docs/reference/control-socket.md lists them. */
#ifndef HF_SERVICES_CONTROL_COMMANDS_H
#define HF_SERVICES_CONTROL_COMMANDS_H

#include "services/control/access.h"
#include "services/control/call.h"

/* What it takes to be served @message. */
enum hf_right hf_command_right(const json_t *message);

/* Serves @message as far as can be done at once. Takes over @data. NULL if memory ran out. */
struct hf_call *hf_call_begin(struct hf_controller *controller, json_t *message, void *data,
			      size_t size);
/* Goes on, and returns true once the reply is ready. That is NULL if memory ran out. */
bool hf_call_continue(struct hf_call *call);
/* Takes NULL. Only a controller that is closing may free a call that is not finished. */
void hf_call_free(struct hf_call *call);

#endif
