// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* From a request to a call of the controller, and from its result to a reply. */
#include <stdlib.h>
#include <string.h>

#include "runtime/commands.h"
#include "runtime/standby.h"
#include "runtime/variables.h"
#include "runtime/watchers.h"
#include "util/channel.h"
#include "util/macros.h"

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

static int dispatch(struct hf_call *call)
{
	static const struct {
		const char *name;
		int (*serve)(struct hf_call *call);
		bool for_primary;
	} commands[] = {
		{ "status", serve_status, false },    { "get", serve_get, false },
		{ "set", serve_set, true },	      { "start", serve_start, true },
		{ "stop", serve_stop, true },	      { "reset", serve_reset, false },
		{ "load", hf_serve_load, true },      { "log", serve_log, false },
		{ "store", hf_serve_store, false },   { "export", hf_serve_export, false },
		{ "import", hf_serve_import, true },  { "change", hf_serve_change, true },
		{ "undo", hf_serve_undo, true },      { "confirm", hf_serve_confirm, true },
		{ "areas", hf_serve_areas, false },   { "digest", hf_serve_digest, false },
		{ "force", hf_serve_force, true },    { "unforce", hf_serve_unforce, true },
		{ "sample", hf_serve_sample, false }, { "switchover", serve_switchover, false },
		{ "watch", hf_serve_watch, false },
	};
	const char *name = json_string_value(hf_call_member(call, "command"));

	if (json_integer_value(hf_call_member(call, "version")) != HF_CONTROL_VERSION)
		return hf_fail(&call->error, -EPROTO,
			       "this controller takes requests of version %d", HF_CONTROL_VERSION);
	for (size_t i = 0; name && i < HF_COUNT(commands); i++) {
		if (strcmp(name, commands[i].name) != 0)
			continue;
		if (commands[i].for_primary &&
		    hf_standby_require_primary(call->controller, &call->error))
			return -EROFS;
		return commands[i].serve(call);
	}
	return hf_fail(&call->error, -EOPNOTSUPP, "this controller has no command '%s'",
		       name ? name : "");
}

json_t *hf_command_refusal(const struct hf_error *error)
{
	return json_pack("{sb so}", "ok", false, "error", hf_json_text(error->text));
}

static void conclude(struct hf_call *call, int err)
{
	json_t *notes, *warnings;

	if (err == -EINPROGRESS)
		return;
	if (err) {
		json_decref(call->reply);
		call->reply = hf_command_refusal(&call->error);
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
