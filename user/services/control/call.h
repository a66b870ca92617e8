/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * One request on the control socket, from its arrival to its reply. docs/reference/commands.md
 * lists the requests. Only the main thread uses a call.
 */
#ifndef HF_SERVICES_CONTROL_CALL_H
#define HF_SERVICES_CONTROL_CALL_H

#include "runtime/controller.h"
#include "runtime/variables/variables.h"
#include "services/control/access.h"

struct hf_call {
	struct hf_controller *controller;
	struct hf_variables *variables;
	json_t *message;
	/* The bytes that followed the message; valid until the command's function returns. */
	void *data;
	size_t size;
	size_t store_calls; /* how many other calls were waiting for the store when this one came */

	bool finished;
	json_t *reply; /* NULL in a finished call if memory ran out */
	void *payload; /* the bytes that follow the reply, which the call owns */
	size_t payload_size;
	struct hf_report report;
	struct hf_error error;

	/* A command that returns -EINPROGRESS is waiting for one of these two. */
	struct hf_storage_request store;
	struct hf_program_request program;

	struct hf_subscription *subscription; /* its rows follow the reply on the same connection */
};

/* Returns the right that a client needs for the request @message. */
enum hf_right hf_command_right(const json_t *message);

/*
 * Serves @message as far as is possible at once, and frees @data. Returns NULL if memory ran out.
 */
struct hf_call *hf_call_begin(struct hf_controller *controller, json_t *message, void *data,
			      size_t size, size_t store_calls);
/* Makes the reply of a call, given as @context, that has ended with @result. */
void hf_call_finish(void *context, int result);
/* It accepts NULL. A call that is not finished is freed only after the controller has shut down. */
void hf_call_free(struct hf_call *call);

/* Returns a string member of the message, or NULL. */
static inline const char *hf_call_string(const struct hf_call *call, const char *key)
{
	return json_string_value(json_object_get(call->message, key));
}

/* store_commands.c serves the request "store". */
int hf_serve_store(struct hf_call *call);

#endif
