/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* One request on the control socket, from its arrival to its reply. */
#ifndef HF_SERVICES_CONTROL_CALL_H
#define HF_SERVICES_CONTROL_CALL_H

#include "runtime/controller.h"
#include "storage/storage.h"

struct hf_call {
	struct hf_controller *controller;
	json_t *message;
	void *data; /* the bytes that followed it; only until the command's function returns */
	size_t size;

	json_t *reply;
	void *payload; /* the bytes that follow that */
	size_t payload_size;
	struct hf_report report;
	struct hf_error error;

	/* A command that returns -EINPROGRESS is finished by this, with the errand's result. */
	int (*finish)(struct hf_call *call, int result);
	struct hf_store_errand errand;
	struct hf_program *program; /* that waits to be stored, and then for this: */
	int (*replace)(struct hf_call *call);

	struct hf_watcher *watcher; /* which takes over the connection, and sends the reply */
};

static inline const json_t *hf_call_member(const struct hf_call *call, const char *key)
{
	return json_object_get(call->message, key);
}

/* Never NULL. */
static inline const char *hf_call_text(const struct hf_call *call, const char *key)
{
	const char *text = json_string_value(hf_call_member(call, key));

	return text ? text : "";
}

/* programs.c */
int hf_serve_load(struct hf_call *call);
int hf_serve_change(struct hf_call *call);
int hf_serve_undo(struct hf_call *call);
int hf_serve_confirm(struct hf_call *call);
int hf_serve_areas(struct hf_call *call);

/* digest.c, force_requests.c, sample.c and watchers.c */
int hf_serve_digest(struct hf_call *call);
int hf_serve_force(struct hf_call *call);
int hf_serve_unforce(struct hf_call *call);
int hf_serve_sample(struct hf_call *call);
int hf_serve_watch(struct hf_call *call);

/* objects.c and backups.c */
int hf_serve_store(struct hf_call *call);
int hf_serve_export(struct hf_call *call);
int hf_serve_import(struct hf_call *call);

#endif
