// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* From a request to a call of the controller, and from its result to a reply. */
#include <stdlib.h>
#include <string.h>

#include "base/macros.h"
#include "base/socket/channel.h"
#include "runtime/standby/pairing.h"
#include "runtime/variables/variables.h"
#include "runtime/watch/subscription.h"
#include "services/control/commands.h"

static int serve_status(struct hf_call *call)
{
	json_t *status = hf_controller_status(call->controller, &call->error);

	return status ? json_object_set_new(call->reply, "status", status) : -EIO;
}

static int serve_get(struct hf_call *call)
{
	const json_t *names = hf_call_member(call, "names");
	json_t *values = json_array();

	if (json_object_set_new(call->reply, "values", values))
		return hf_fail_memory(&call->error);
	if (json_is_true(hf_call_member(call, "retained"))) {
		json_t *retained = hf_variables_retained(call->controller, &call->error);

		if (json_object_set_new(call->reply, "names", retained))
			return -ENODATA;
		if (!json_array_size(retained))
			return 0;
		names = retained;
	}
	return hf_variables_get(call->controller, names, values, &call->error);
}

static int serve_set(struct hf_call *call)
{
	const char *name = json_string_value(hf_call_member(call, "name"));
	const char *value = json_string_value(hf_call_member(call, "value"));

	if (!name || !value)
		return hf_fail(&call->error, -EINVAL, "set takes a name and a value, as strings");
	return hf_variables_set(call->controller, name, value, &call->error);
}

static int serve_start(struct hf_call *call)
{
	return hf_controller_start(call->controller, &call->report, &call->error);
}

static int serve_stop(struct hf_call *call)
{
	return hf_controller_stop(call->controller, &call->error);
}

static int serve_reset(struct hf_call *call)
{
	struct hf_controller *controller = call->controller;
	const struct hf_pairing *pairing = &controller->pairing;
	/* A standby takes one only to leave FAULT. */
	int err = pairing->state.retired || controller->refused ?
			  0 :
			  hf_standby_require_primary(controller, &call->error);

	if (!err)
		err = hf_controller_reset(controller, json_is_true(hf_call_member(call, "cold")),
					  &call->report, &call->error);
	if (!err && pairing->pair)
		hf_pair_reinstate(pairing->pair);
	return err;
}

static int serve_switchover(struct hf_call *call)
{
	return hf_standby_switch_over(call->controller, json_is_true(hf_call_member(call, "force")),
				      &call->error);
}

static int serve_log(struct hf_call *call)
{
	size_t damaged;

	json_object_set_new(call->reply, "events", hf_log_read(&call->controller->log, &damaged));
	if (damaged)
		hf_lines_add(&call->report.notes, "damaged entries left out of the log: %zu",
			     damaged);
	return 0;
}

enum reach {
	READS,
	CONTROLS,
	ON_PRIMARY, /* and controls */
};

static const struct command {
	const char *name;
	int (*serve)(struct hf_call *call);
	enum reach reach;
} commands[] = {
	{ "status", serve_status, READS },	   { "get", serve_get, READS },
	{ "set", serve_set, ON_PRIMARY },	   { "start", serve_start, ON_PRIMARY },
	{ "stop", serve_stop, ON_PRIMARY },	   { "reset", serve_reset, CONTROLS },
	{ "load", hf_serve_load, ON_PRIMARY },	   { "log", serve_log, READS },
	{ "store", hf_serve_store, CONTROLS },	   { "export", hf_serve_export, READS },
	{ "import", hf_serve_import, ON_PRIMARY }, { "change", hf_serve_change, ON_PRIMARY },
	{ "undo", hf_serve_undo, ON_PRIMARY },	   { "confirm", hf_serve_confirm, ON_PRIMARY },
	{ "areas", hf_serve_areas, READS },	   { "digest", hf_serve_digest, READS },
	{ "force", hf_serve_force, ON_PRIMARY },   { "unforce", hf_serve_unforce, CONTROLS },
	{ "sample", hf_serve_sample, READS },	   { "switchover", serve_switchover, CONTROLS },
	{ "watch", hf_serve_watch, READS },
};

static bool says(const json_t *message, const char *key, const char *word)
{
	const char *text = json_string_value(json_object_get(message, key));

	return text && !strcmp(text, word);
}

static const struct command *find_command(const json_t *message)
{
	for (size_t i = 0; i < HF_COUNT(commands); i++)
		if (says(message, "command", commands[i].name))
			return &commands[i];
	return NULL;
}

enum hf_right hf_command_right(const json_t *message)
{
	const struct command *command = find_command(message);
	bool reads = !command || command->reach == READS ||
		     (command->serve == hf_serve_store &&
		      (says(message, "action", "get") || says(message, "action", "list")));

	/* Nobody who only reads needs to make the daemon take in megabytes. */
	return reads && !json_object_get(message, "size") ? HF_RIGHT_READ : HF_RIGHT_CONTROL;
}

static int dispatch(struct hf_call *call)
{
	const struct command *command = find_command(call->message);

	if (json_integer_value(hf_call_member(call, "version")) != HF_CONTROL_VERSION)
		return hf_fail(&call->error, -EPROTO,
			       "this controller takes requests of version %d", HF_CONTROL_VERSION);
	if (!command)
		return hf_fail(&call->error, -EOPNOTSUPP, "this controller has no command '%s'",
			       hf_call_text(call, "command"));
	if (command->reach == ON_PRIMARY &&
	    hf_standby_require_primary(call->controller, &call->error))
		return -EROFS;
	return command->serve(call);
}

static void conclude(struct hf_call *call, int err)
{
	json_t *notes, *warnings;

	if (err == -EINPROGRESS)
		return;
	if (err) {
		json_decref(call->reply);
		call->reply = hf_json_refusal(&call->error);
		call->payload_size = 0;
	} else if (call->payload) {
		json_object_set_new(call->reply, "size",
				    json_integer((json_int_t)call->payload_size));
	}
	notes = hf_json_lines(&call->report.notes);
	warnings = hf_json_lines(&call->report.warnings);
	json_array_extend(notes, warnings);
	if (json_array_size(notes))
		json_object_set(call->reply, "notes", notes);
	json_decref(warnings);
	json_decref(notes);
}

struct hf_call *hf_call_begin(struct hf_controller *controller, json_t *message, void *data,
			      size_t size)
{
	struct hf_call *call = malloc(sizeof(*call));

	if (call) {
		*call = (struct hf_call){
			.controller = controller,
			.message = json_incref(message),
			.data = data,
			.size = size,
			.reply = json_pack("{sb}", "ok", true),
			.error = { "out of memory" },
		};
		conclude(call, call->reply ? dispatch(call) : -ENOMEM);
		call->data = NULL;
	}
	free(data);
	return call;
}

bool hf_call_continue(struct hf_call *call)
{
	if (call->errand.ticket) {
		int result = hf_errand_poll(&call->errand, call->controller->dev);

		if (result == -EINPROGRESS)
			return false;
		conclude(call, call->finish(call, result));
	}
	return true;
}

void hf_call_free(struct hf_call *call)
{
	if (!call)
		return;
	if (call->watcher)
		hf_watcher_connect(call->watcher, NULL, NULL);
	hf_program_put(call->program);
	free(call->errand.data);
	hf_report_free(&call->report);
	free(call->payload);
	json_decref(call->reply);
	json_decref(call->message);
	free(call);
}
