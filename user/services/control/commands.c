// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Turns each request into a call of the controller or its variables, and the result into a reply.
 */
#include <stdlib.h>
#include <string.h>

#include "app/layout/map.h"
#include "base/macros.h"
#include "base/socket/channel.h"
#include "services/control/call.h"

/* Takes over @value, which is NULL if memory ran out. */
static int put(struct hf_call *call, const char *key, json_t *value)
{
	return json_object_set_new(call->reply, key, value) ? hf_fail_memory(&call->error) : 0;
}

static int serve_status(struct hf_call *call)
{
	json_t *status = hf_controller_status(call->controller, &call->error);

	return status ? put(call, "status", status) : -EIO;
}

static int serve_log(struct hf_call *call)
{
	size_t damaged;
	json_t *events = hf_log_read(hf_controller_log(call->controller), &damaged);

	if (damaged)
		hf_lines_add(&call->report.notes, "damaged entries left out of the log: %zu",
			     damaged);
	return put(call, "events", events);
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
	return hf_controller_reset(call->controller, hf_json_get_flag(call->message, "cold"),
				   &call->report, &call->error);
}

static int serve_switchover(struct hf_call *call)
{
	return hf_controller_switch_over(call->controller, hf_json_get_flag(call->message, "force"),
					 &call->error);
}

static int serve_load(struct hf_call *call)
{
	call->program.cold = hf_json_get_flag(call->message, "cold");
	return hf_controller_replace(call->controller, &call->program, call->data, call->size);
}

static int serve_change(struct hf_call *call)
{
	call->program.online = true;
	call->program.dry_run = hf_json_get_flag(call->message, "dry_run");
	call->program.trial = hf_json_get_integer(call->message, "trial_ns");
	call->program.placement = json_object_get(call->message, "placement");
	return hf_controller_replace(call->controller, &call->program, call->data, call->size);
}

static int serve_undo(struct hf_call *call)
{
	return hf_controller_undo(call->controller, &call->program, "undone by command");
}

static int serve_confirm(struct hf_call *call)
{
	return hf_controller_confirm(call->controller, &call->error);
}

static int serve_areas(struct hf_call *call)
{
	struct hf_symbols symbols;

	return hf_variables_browse(call->variables, &symbols, &call->error) ?:
		       put(call, "areas", hf_map_make(symbols.tables, symbols.layout));
}

static int serve_get(struct hf_call *call)
{
	json_t *names = json_object_get(call->message, "names"), *values = json_array();
	int err = put(call, "values", values);

	if (!err && hf_json_get_flag(call->message, "retained")) {
		names = json_array();
		err = put(call, "names", names) ?:
			      hf_variables_list_retained(call->variables, names, &call->error);
		if (!err && !json_array_size(names))
			return 0;
	}
	return err ?: hf_variables_get(call->variables, names, values, &call->error);
}

static int serve_sample(struct hf_call *call)
{
	return hf_variables_view(call->variables, json_object_get(call->message, "names"),
				 hf_call_string(call, "task"), call->reply, &call->error);
}

static int serve_watch(struct hf_call *call)
{
	json_int_t scans = hf_json_get_integer(call->message, "scans");
	const struct hf_subscription_request request = {
		json_object_get(call->message, "names"),
		hf_call_string(call, "task"),
		(uint64_t)scans,
		call->reply,
		&call->report.notes,
	};

	if (scans < 0)
		return hf_fail(&call->error, -EINVAL, "the count of scans cannot be negative");
	return hf_variables_subscribe(call->variables, &request, &call->subscription, &call->error);
}

static int serve_digest(struct hf_call *call)
{
	char digest[HF_DIGEST_TEXT_SIZE];

	return hf_variables_digest(call->variables, digest, &call->error) ?:
		       put(call, "digest", json_string(digest));
}

static int serve_export(struct hf_call *call)
{
	size_t size;
	int err = hf_variables_export(call->variables, &call->payload, &call->payload_size, &size,
				      &call->error);

	return err ?: put(call, "description_size", json_integer((json_int_t)size));
}

static int serve_import(struct hf_call *call)
{
	if (strlen(call->data) != call->size)
		return hf_fail(&call->error, -EILSEQ, "a backup must be text");
	return hf_variables_import(call->variables, hf_call_string(call, "file") ?: "", call->data,
				   call->reply, &call->error);
}

static int serve_set(struct hf_call *call)
{
	const char *name = hf_call_string(call, "name"), *value = hf_call_string(call, "value");

	if (!name || !value)
		return hf_fail(&call->error, -EINVAL, "set takes a name and a value, as strings");
	return hf_variables_set(call->variables, name, value, &call->error);
}

static int serve_force(struct hf_call *call)
{
	const char *name = hf_call_string(call, "name"), *value = hf_call_string(call, "value");

	if (!name || !value)
		return hf_fail(&call->error, -EINVAL, "force takes a name and a value, as strings");
	return hf_variables_force(call->variables, name, value,
				  hf_json_get_flag(call->message, "persistent"), &call->report,
				  &call->error);
}

static int serve_unforce(struct hf_call *call)
{
	const char *name = hf_call_string(call, "name") ?: "";

	return hf_variables_unforce(call->variables,
				    hf_json_get_flag(call->message, "all") ? NULL : name,
				    &call->error);
}

/* This says what a command needs of its client, and of the controller. */
enum need {
	READ,
	CONTROL,
	PRIMARY, /* the right to control, and a controller that is not a standby */
};

static const struct command {
	const char *name;
	int (*serve)(struct hf_call *call);
	enum need need;
} commands[] = {
	{ "status", serve_status, READ },     { "log", serve_log, READ },
	{ "areas", serve_areas, READ },	      { "get", serve_get, READ },
	{ "sample", serve_sample, READ },     { "watch", serve_watch, READ },
	{ "digest", serve_digest, READ },     { "export", serve_export, READ },
	{ "reset", serve_reset, CONTROL },    { "switchover", serve_switchover, CONTROL },
	{ "store", hf_serve_store, CONTROL }, { "unforce", serve_unforce, CONTROL },
	{ "start", serve_start, PRIMARY },    { "stop", serve_stop, PRIMARY },
	{ "load", serve_load, PRIMARY },      { "change", serve_change, PRIMARY },
	{ "undo", serve_undo, PRIMARY },      { "confirm", serve_confirm, PRIMARY },
	{ "import", serve_import, PRIMARY },  { "set", serve_set, PRIMARY },
	{ "force", serve_force, PRIMARY },
};

static bool member_is(const json_t *message, const char *key, const char *word)
{
	const char *text = json_string_value(json_object_get(message, key));

	return text && !strcmp(text, word);
}

static const struct command *find_command(const json_t *message)
{
	for (size_t i = 0; i < HF_COUNT(commands); i++)
		if (member_is(message, "command", commands[i].name))
			return &commands[i];
	return NULL;
}

enum hf_right hf_command_right(const json_t *message)
{
	const struct command *command = find_command(message);
	bool reads = !command || command->need == READ ||
		     (command->serve == hf_serve_store && (member_is(message, "action", "get") ||
							   member_is(message, "action", "list")));

	/* A client that may only read has no reason to make the daemon take in megabytes. */
	return reads && !json_object_get(message, "size") ? HF_RIGHT_READ : HF_RIGHT_CONTROL;
}

static int dispatch(struct hf_call *call)
{
	const struct command *command = find_command(call->message);

	if (hf_json_get_integer(call->message, "version") != HF_CONTROL_VERSION)
		return hf_fail(&call->error, -EPROTO,
			       "this controller takes requests of version %d", HF_CONTROL_VERSION);
	if (!command)
		return hf_fail(&call->error, -EOPNOTSUPP, "this controller has no command '%s'",
			       hf_call_string(call, "command") ?: "");
	if (command->need == PRIMARY &&
	    hf_controller_require_primary(call->controller, &call->error))
		return -EROFS;
	return command->serve(call);
}

void hf_call_finish(void *context, int result)
{
	struct hf_call *call = context;
	json_t *notes = hf_json_lines(&call->report.notes);
	json_t *warnings = hf_json_lines(&call->report.warnings);

	if (result) {
		json_decref(call->reply);
		call->reply = hf_json_refusal(&call->error);
		call->payload_size = 0;
	} else if (call->payload) {
		put(call, "size", json_integer((json_int_t)call->payload_size));
	}
	json_array_extend(notes, warnings);
	if (json_array_size(notes))
		json_object_set(call->reply, "notes", notes);
	json_decref(warnings);
	json_decref(notes);
	call->finished = true;
}

struct hf_call *hf_call_begin(struct hf_controller *controller, json_t *message, void *data,
			      size_t size, size_t store_calls)
{
	struct hf_call *call = malloc(sizeof(*call));

	if (call) {
		json_t *reply = json_pack("{sb}", "ok", true);
		int result;

		*call = (struct hf_call){
			controller,
			hf_controller_variables(controller),
			json_incref(message),
			data,
			size,
			store_calls,
			.reply = reply,
			.error = { "out of memory" },
			.program = { .reply = reply,
				     &call->report,
				     &call->error,
				     hf_call_finish,
				     call },
		};
		result = reply ? dispatch(call) : -ENOMEM;
		if (result != -EINPROGRESS)
			hf_call_finish(call, result);
		call->data = NULL;
	}
	free(data);
	return call;
}

void hf_call_free(struct hf_call *call)
{
	if (!call)
		return;
	hf_subscription_close(call->subscription);
	hf_program_request_free(&call->program);
	free(call->store.data);
	hf_report_free(&call->report);
	free(call->payload);
	json_decref(call->reply);
	json_decref(call->message);
	free(call);
}
