// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* From a request to a call of the controller, and from its result to a reply. */
#include <string.h>

#include "runtime/commands.h"
#include "runtime/variables.h"
#include "util/channel.h"
#include "util/macros.h"

struct call {
	struct hf_controller *controller;
	const struct hf_request *request;
	json_t *reply;
	struct hf_report report;
	struct hf_error error;
};

static const json_t *member(const struct call *call, const char *key)
{
	return json_object_get(call->request->message, key);
}

static int serve_status(struct call *call)
{
	json_t *status = hf_controller_status(call->controller, &call->error);

	return status ? json_object_set_new(call->reply, "status", status) : -EIO;
}

static int serve_get(struct call *call)
{
	const json_t *names = member(call, "names");
	json_t *values = json_array();

	if (json_object_set_new(call->reply, "values", values))
		return hf_fail_memory(&call->error);
	if (json_is_true(member(call, "retained"))) {
		json_t *retained = hf_variables_retained(call->controller, &call->error);

		if (json_object_set_new(call->reply, "names", retained))
			return -ENODATA;
		if (!json_array_size(retained))
			return 0;
		names = retained;
	}
	return hf_variables_get(call->controller, names, values, &call->error);
}

static int serve_set(struct call *call)
{
	const char *name = json_string_value(member(call, "name"));
	const char *value = json_string_value(member(call, "value"));

	if (!name || !value)
		return hf_fail(&call->error, -EINVAL, "set takes a name and a value, as strings");
	return hf_variables_set(call->controller, name, value, &call->error);
}

static int serve_start(struct call *call)
{
	return hf_controller_start(call->controller, &call->error);
}

static int serve_stop(struct call *call)
{
	return hf_controller_stop(call->controller, &call->error);
}

static int serve_reset(struct call *call)
{
	return hf_controller_reset(call->controller, json_is_true(member(call, "cold")),
				   &call->report, &call->error);
}

static int serve_load(struct call *call)
{
	struct hf_app *app;
	int err = hf_app_open(call->request->data, call->request->size, &app, &call->error);

	if (!err)
		err = hf_controller_load(call->controller, app, json_is_true(member(call, "cold")),
					 &call->report, &call->error);
	json_object_set_new(call->reply, "dropped", hf_json_lines(&call->report.dropped));
	return err;
}

static int serve_log(struct call *call)
{
	size_t damaged;

	json_object_set_new(call->reply, "events", hf_log_read(&call->controller->log, &damaged));
	if (damaged)
		hf_lines_add(&call->report.notes, "damaged entries left out of the log: %zu",
			     damaged);
	return 0;
}

static int dispatch(struct call *call)
{
	static const struct {
		const char *name;
		int (*serve)(struct call *call);
	} commands[] = {
		{ "status", serve_status }, { "get", serve_get },   { "set", serve_set },
		{ "start", serve_start },   { "stop", serve_stop }, { "reset", serve_reset },
		{ "load", serve_load },	    { "log", serve_log },
	};
	const char *name = json_string_value(member(call, "command"));

	if (json_integer_value(member(call, "version")) != HF_CONTROL_VERSION)
		return hf_fail(&call->error, -EPROTO,
			       "this controller takes requests of version %d", HF_CONTROL_VERSION);
	for (size_t i = 0; name && i < HF_COUNT(commands); i++)
		if (!strcmp(name, commands[i].name))
			return commands[i].serve(call);
	return hf_fail(&call->error, -EOPNOTSUPP, "this controller has no command '%s'",
		       name ? name : "");
}

json_t *hf_command_refusal(const struct hf_error *error)
{
	return json_pack("{sb so}", "ok", false, "error", hf_json_text(error->text));
}

json_t *hf_command_serve(struct hf_controller *controller, const struct hf_request *request)
{
	struct call call = { controller, request, json_pack("{sb}", "ok", true),
			     .error = { "out of memory" } };

	if (!call.reply)
		return NULL;
	if (dispatch(&call)) {
		json_decref(call.reply);
		call.reply = hf_command_refusal(&call.error);
	}
	if (call.report.notes.count)
		json_object_set_new(call.reply, "notes", hf_json_lines(&call.report.notes));
	hf_report_free(&call.report);
	return call.reply;
}
