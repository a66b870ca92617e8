// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The requests that replace the program: load, change, undo and confirm; and the map for a change.
 */
#include "app/change/placement.h"
#include "base/duration.h"
#include "base/socket/channel.h"
#include "runtime/change/change.h"
#include "runtime/standby/pairing.h"
#include "services/control/call.h"

#define TRIAL_MAX (366 * HF_NS_PER_DAY)

static int load(struct hf_call *call)
{
	int err = hf_controller_load(call->controller, call->program,
				     json_is_true(hf_call_member(call, "cold")), &call->report,
				     &call->error);

	json_object_set_new(call->reply, "dropped", hf_json_lines(&call->report.dropped));
	return err;
}

static struct hf_change_request request_of(struct hf_call *call)
{
	return (struct hf_change_request){
		.program = call->program,
		.dry_run = json_is_true(hf_call_member(call, "dry_run")),
		.trial = json_integer_value(hf_call_member(call, "trial_ns")),
		.report = &call->report,
		.reply = call->reply,
	};
}

static int change(struct hf_call *call)
{
	const struct hf_change_request request = request_of(call);

	return hf_change_make(call->controller, &request, &call->error);
}

static int go_on_when_stored(struct hf_call *call, int result)
{
	struct hf_controller *controller = call->controller;
	int err = hf_shelf_delivered(&controller->shelf, call->program->app, result, &call->error);

	controller->loading = false;
	if (!err && controller->pairing.standby) {
		hf_shelf_drop(&controller->shelf, call->program->app);
		err = hf_standby_require_primary(controller, &call->error);
	}
	return err ? err : call->replace(call);
}

/*
 * The application may queue behind other objects. The old program runs, and is served, meanwhile;
 * nothing else may replace it, so a placement that was accepted stays good.
 */
static int store_and(int (*replace)(struct hf_call *call), struct hf_call *call)
{
	struct hf_controller *controller = call->controller;
	const struct hf_app *app = call->program->app;
	int err;

	if (!hf_shelf_needs(&controller->shelf, app, call->errand.name))
		return replace(call);
	controller->loading = true;
	call->replace = replace;
	call->finish = go_on_when_stored;
	call->errand.attempt = (struct hf_attempt){ HF_STORE_PUT, 0, app->file_size };
	err = hf_errand_begin(&call->errand, controller->dev, app->file);
	return err == -EINPROGRESS ? err : go_on_when_stored(call, err);
}

int hf_serve_load(struct hf_call *call)
{
	struct hf_controller *controller = call->controller;
	int err = hf_change_require_free_hand(controller, &call->error);
	struct hf_app *app;

	if (!err)
		err = hf_app_open(call->data, call->size, &app, &call->error);
	if (!err)
		err = hf_program_make(app, controller->settings, &controller->info, &call->program,
				      &call->error);
	return err ? err : store_and(load, call);
}

int hf_serve_change(struct hf_call *call)
{
	const struct hf_change_request request = request_of(call);
	int err = hf_change_require_free_hand(call->controller, &call->error);
	struct hf_app *app;

	if (request.trial < 0 || request.trial > TRIAL_MAX)
		return hf_fail(&call->error, -ERANGE, "a trial lasts at most 366 days");
	if (!err)
		err = hf_app_open(call->data, call->size, &app, &call->error);
	if (!err)
		err = hf_change_accept(call->controller, app, hf_call_member(call, "placement"),
				       &call->program, &call->error);
	if (err)
		return err;
	return request.dry_run ? change(call) : store_and(change, call);
}

int hf_serve_undo(struct hf_call *call)
{
	const struct hf_change_request request = request_of(call);

	return hf_change_undo(call->controller, &request, "undone by command", &call->error);
}

int hf_serve_confirm(struct hf_call *call)
{
	return hf_change_confirm(call->controller, &call->error);
}

int hf_serve_areas(struct hf_call *call)
{
	const struct hf_program *program = call->controller->program;
	int err = hf_controller_require_memory(call->controller, &call->error);

	if (!err && json_object_set_new(call->reply, "areas",
					hf_map_make(&program->app->tables, &program->layout)))
		err = hf_fail_memory(&call->error);
	return err;
}
