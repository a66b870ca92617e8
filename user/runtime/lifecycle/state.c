// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Makes the controller's transitions, checks them, and says what each state allows. */
#include <string.h>

#include "base/assert.h"
#include "runtime/lifecycle/state.h"

#define STATE(name) (1u << HF_CONTROLLER_##name)

/* For each state, these are the others that may follow it. */
static const unsigned int transitions[] = {
	[HF_CONTROLLER_EMPTY] = STATE(STOPPED) | STATE(LOAD_FAILED),
	[HF_CONTROLLER_LOAD_FAILED] = STATE(STOPPED) | STATE(EMPTY),
	[HF_CONTROLLER_STOPPED] = STATE(RUNNING) | STATE(RESTART_FAILED),
	[HF_CONTROLLER_RUNNING] = STATE(STOPPED) | STATE(FAULT),
	[HF_CONTROLLER_FAULT] = STATE(STOPPED) | STATE(RESTART_FAILED),
	[HF_CONTROLLER_RESTART_FAILED] = STATE(STOPPED),
};

static bool has_memory(enum hf_controller_state state)
{
	return state != HF_CONTROLLER_EMPTY && state != HF_CONTROLLER_LOAD_FAILED;
}

void hf_controller_enter(struct hf_controller *controller, enum hf_controller_state state,
			 const char *reason)
{
	bool new_reason = reason && strcmp(reason, controller->reason.text) != 0;

	HF_ASSERT_MAIN_THREAD();
	HF_ASSERT(state == controller->state || transitions[controller->state] >> state & 1);
	HF_ASSERT(has_memory(state) == !!controller->executor.program);
	HF_ASSERT((state == HF_CONTROLLER_RUNNING) == !!controller->executor.group);
	controller->state_serial += state != controller->state || new_reason;
	controller->state = state;
	if (new_reason)
		hf_error_set(&controller->reason, "%s", reason);
}

unsigned int hf_controller_state_serial(const struct hf_controller *controller)
{
	return controller->state_serial;
}

const char *hf_controller_state_name(const struct hf_controller *controller,
				     const struct hf_status *status)
{
	if (hf_controller_failed_to_load(controller) || controller->role == HF_ROLE_FAILED_STANDBY)
		return "fault";
	if (controller->role == HF_ROLE_STANDBY)
		return "standby";
	/* An empty controller shows a FAULT that an earlier daemon has left in the module. */
	if (status->state == HF_STATE_FAULT)
		return "fault";
	return controller->state == HF_CONTROLLER_RUNNING ? "run" : "stop";
}

int hf_controller_require_memory(const struct hf_controller *controller, struct hf_error *error)
{
	return has_memory(controller->state) ?
		       0 :
		       hf_fail(error, -ENODATA, "%s", controller->reason.text);
}

int hf_controller_require_primary(const struct hf_controller *controller, struct hf_error *error)
{
	if (!hf_controller_is_standby(controller))
		return 0;
	return hf_fail(error, -EROFS,
		       "this is the standby, which only follows: give that to the primary");
}

int hf_controller_require_no_change(const struct hf_controller *controller, struct hf_error *error)
{
	if (controller->apps.upload.pending)
		return hf_fail(error, -EBUSY, "another load or change is waiting for the store");
	if (hf_trial_is_open(controller->trial))
		return hf_fail(
			error, -EBUSY,
			"a change is on trial: 'holdfast confirm' or 'holdfast undo' comes first");
	return 0;
}
