// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The requests force and unforce. Each makes a new list from the one in effect. */
#include "base/socket/channel.h"
#include "runtime/force/forces.h"
#include "runtime/standby/pairing.h"
#include "services/control/call.h"

static int resolve(const struct hf_controller *controller, const char *name,
		   struct hf_variable *variable, struct hf_error *error)
{
	const struct hf_program *program = controller->program;
	int err = hf_controller_require_memory(controller, error);

	return err ? err :
		     hf_name_resolve_bit(&program->app->tables, &program->layout, name, variable,
					 error);
}

static bool lies_within(const struct hf_variable *part, const struct hf_variable *whole)
{
	return part->offset >= whole->offset &&
	       part->offset + part->type->size <= whole->offset + whole->type->size &&
	       (!whole->bit || whole->bit == part->bit);
}

/* The forces that are not on @variable; nor, with @or_parts, on a part of it. */
static json_t *others(const struct hf_controller *controller, const struct hf_variable *variable,
		      bool or_parts)
{
	json_t *list = json_array(), *force;
	size_t i;

	json_array_foreach(hf_forces_list(controller->forces), i, force) {
		struct hf_variable its;

		if (!resolve(controller, hf_force_name(force), &its, NULL) &&
		    lies_within(&its, variable) && (or_parts || lies_within(variable, &its)))
			continue;
		if (json_array_append(list, force)) {
			json_decref(list);
			return NULL;
		}
	}
	return list;
}

/* A single value is kept as `get` would print it. */
static int describe(struct hf_call *call, const struct hf_variable *variable, json_t **force)
{
	const char *value = hf_call_text(call, "value");
	struct hf_assignment assignment;
	struct hf_text text = { 0 };
	int err = hf_assignment_parse(&assignment, variable, value, &call->error);

	if (err)
		return err;
	if (hf_type_is_leaf(variable->type))
		hf_variable_print(variable, assignment.bytes, &text);
	else
		hf_text_printf(&text, "%s", value);
	*force = text.failed ? NULL :
			       json_pack("{ss so sb}", "name", hf_call_text(call, "name"), "value",
					 hf_json_text(hf_text_get(&text)), "persistent",
					 json_is_true(hf_call_member(call, "persistent")));
	hf_text_free(&text);
	hf_assignment_free(&assignment);
	return *force ? hf_force_check(*force, &call->error) : hf_fail_memory(&call->error);
}

static int make(struct hf_call *call, const json_t *list, struct hf_forces **forces)
{
	return hf_forces_make(list, call->controller->program, call->controller->info.page_size,
			      HF_MISFIT_FAILS, forces, &call->error);
}

/* Stored first, so that a force which cannot persist has had no effect either. */
static int add(struct hf_call *call, const struct hf_variable *variable, json_t *force)
{
	struct hf_controller *controller = call->controller;
	json_t *list = others(controller, variable, false);
	struct hf_forces *forces = NULL;
	int err = json_array_append(list, force) ? hf_fail_memory(&call->error) :
						   make(call, list, &forces);

	if (!err && hf_force_persists(force))
		err = hf_forces_store(controller, list, &call->error);
	if (!err) {
		err = hf_forces_commit(controller, forces, &call->error);
		hf_forces_keep(controller, &call->report);
	}
	hf_forces_put(forces);
	json_decref(list);
	return err;
}

int hf_serve_force(struct hf_call *call)
{
	const char *name = json_string_value(hf_call_member(call, "name"));
	struct hf_variable variable;
	json_t *force = NULL;
	int err;

	if (!name || !json_is_string(hf_call_member(call, "value")))
		return hf_fail(&call->error, -EINVAL, "force takes a name and a value, as strings");
	err = resolve(call->controller, name, &variable, &call->error);
	if (err)
		return err;
	err = describe(call, &variable, &force);
	if (!err)
		err = add(call, &variable, force);
	if (!err)
		hf_log(&call->controller->log, "force", "%s is forced to %s%s", name,
		       hf_force_value(force), hf_force_persists(force) ? ", persistently" : "");
	json_decref(force);
	return err ? hf_fail_within(&call->error, err, "cannot force %.200s", name) : 0;
}

static int choose_survivors(struct hf_call *call, json_t **list)
{
	const struct hf_forces *forces = call->controller->forces;
	const char *name = hf_call_text(call, "name"), *owner;
	struct hf_variable variable;
	int err = resolve(call->controller, name, &variable, &call->error);

	if (err)
		return err;
	*list = others(call->controller, &variable, true);
	if (!*list)
		return hf_fail_memory(&call->error);
	if (json_array_size(*list) < json_array_size(hf_forces_list(forces)))
		return 0;
	owner = hf_forces_on(forces, &variable);
	if (owner)
		return hf_fail(&call->error, -EINVAL,
			       "%.200s is part of the force on %s, which ends only as a whole",
			       name, owner);
	return hf_fail(&call->error, -ENOENT, "%.200s is not forced", name);
}

/* @survivors are some of those in effect, in their order. */
static int release(struct hf_call *call, const json_t *survivors)
{
	struct hf_controller *controller = call->controller;
	json_t *before = json_incref(controller->forces->list), *force;
	struct hf_forces *forces = NULL;
	int err = make(call, survivors, &forces);
	size_t i, next = 0;

	if (!err)
		err = hf_forces_commit(controller, forces, &call->error);
	json_array_foreach(before, i, force) {
		if (force == json_array_get(survivors, next))
			next++;
		else if (!err)
			hf_log(&controller->log, "force", "%s is no longer forced",
			       hf_force_name(force));
	}
	hf_forces_put(forces);
	json_decref(before);
	return err;
}

/* Stored last: failing storage must not keep anyone from ending a force. */
int hf_serve_unforce(struct hf_call *call)
{
	struct hf_controller *controller = call->controller;
	json_t *list = NULL;
	/* A standby takes one only if it could not come up, for its stored forces may be why. */
	int err = controller->refused && !controller->installed ?
			  0 :
			  hf_standby_require_primary(controller, &call->error);

	if (!err && !json_is_true(hf_call_member(call, "all")))
		err = choose_survivors(call, &list);
	if (!err && controller->forces)
		err = release(call, list);
	if (!err && hf_forces_store(controller, list, &call->error))
		err = hf_fail_within(&call->error, -EIO,
				     "unforced, but only until the next start-up");
	if (!err && !controller->installed)
		hf_log(&controller->log, "force", "any stored forces are discarded");
	json_decref(list);
	return err;
}
