/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The requests that the control socket takes. docs/control-socket.md lists them. */
#ifndef HF_RUNTIME_COMMANDS_H
#define HF_RUNTIME_COMMANDS_H

#include "runtime/controller.h"

struct hf_request {
	const json_t *message;
	const void *data; /* the bytes that followed it */
	size_t size;
};

/* Returns the reply, or NULL if memory ran out. */
json_t *hf_command_serve(struct hf_controller *controller, const struct hf_request *request);

/* A reply that refuses. */
json_t *hf_command_refusal(const struct hf_error *error);

#endif
