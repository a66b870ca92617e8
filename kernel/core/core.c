// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Setting up the core, reading its state under the right lock, and carrying out the supervisor's
 * actions.
 */
#include "core.h"
#include "record.h"

#define NS_PER_MS	1000000ull
#define DEFAULT_STOP_MS 100
#define LINE_RETRY_NS	NS_PER_MS

void hf_core_publish_journal(struct hf_core *core)
{
	hf_assert_held(core, HF_LOCK_ADMIN);
	hf_host_lock_state(core);
	core->may_record = core->journal.labelled;
	core->retain_capacity = hf_journal_capacity(&core->journal) * HF_WORD;
	hf_host_unlock_state(core);
}

int hf_core_read_journal(struct hf_core *core)
{
	int err;

	hf_assert_held(core, HF_LOCK_ADMIN);
	HF_ASSERT(!core->memory);
	if (!core->board.medium)
		return 0;
	hf_retained_free(&core->retained);
	err = hf_journal_recover(&core->journal, core->board.medium, &core->retained);
	hf_core_publish_journal(core);
	return err;
}

int hf_core_setup(struct hf_core *core, const struct hf_board *board)
{
	u64 hold_up_ns = board->hold_up_ms * NS_PER_MS, stop_ns = board->stop_ms * NS_PER_MS;
	struct hf_run_record record;
	int err;

	if (!stop_ns)
		stop_ns = hold_up_ns ? hold_up_ns / 2 : DEFAULT_STOP_MS * NS_PER_MS;
	memset(core, 0, sizeof(*core));
	core->board = *board;
	core->power_hold.on = true;
	hf_supervisor_init(&core->supervisor, stop_ns, hold_up_ns);

	hf_host_lock_admin(core);
	err = hf_core_read_journal(core);
	hf_host_unlock_admin(core);
	if (err || !board->medium)
		return err;

	/*
	 * Formatting does not erase the record's slots. So the serial number goes on from whatever
	 * they hold, even where the record itself is not to be believed.
	 */
	core->record_serial = hf_record_load(board->medium, &record);
	if (core->journal.labelled)
		core->supervisor.record = record;
	return 0;
}

u64 hf_core_next_commit(struct hf_core *core)
{
	u64 commits;

	hf_assert_held(core, HF_LOCK_ADMIN);
	hf_host_lock_memory(core);
	commits = core->memory->commits;
	hf_host_unlock_memory(core);
	return commits + 1;
}

int hf_core_copy_retained_locked(struct hf_core *core, struct hf_retained *retained, u64 *serial)
{
	int err = core->memory ? hf_memory_alloc_retained(core->memory, retained) : -ENODATA;
	u64 since;

	if (err)
		return err;
	since = hf_core_next_commit(core);
	hf_memory_pack(core->memory, retained, 0);
	hf_host_lock_memory(core);
	hf_memory_pack(core->memory, retained, since);
	*serial = core->journal.mark.serial;
	hf_host_unlock_memory(core);
	return 0;
}

int hf_core_copy_retained(struct hf_core *core, struct hf_retained *retained, u64 *serial)
{
	int err;

	hf_host_lock_admin(core);
	hf_host_lock_memory(core);
	err = core->journal.mark.serial == *serial ? -ENODATA : 0;
	hf_host_unlock_memory(core);
	if (!err)
		err = hf_core_copy_retained_locked(core, retained, serial);
	hf_host_unlock_admin(core);
	return err;
}

bool hf_core_expect_frames(struct hf_core *core)
{
	struct hf_supervisor *sup = &core->supervisor;
	bool newly_recorded;

	hf_assert_held(core, HF_LOCK_ADMIN);
	if (!hf_core_has_checkpoints(core))
		return false;
	hf_host_lock_state(core);
	newly_recorded = !sup->following;
	hf_supervisor_record_following(sup);
	newly_recorded = newly_recorded && sup->following;
	hf_host_unlock_state(core);
	return newly_recorded;
}

void hf_core_stop(struct hf_core *core, enum hf_cause cause)
{
	hf_host_lock_state(core);
	hf_supervisor_stop(&core->supervisor, hf_host_now(), cause);
	hf_host_unlock_state(core);
	hf_host_kick(core);
}

void hf_core_fault(struct hf_core *core, enum hf_cause cause)
{
	hf_host_lock_state(core);
	hf_supervisor_fault(&core->supervisor, cause, HF_NO_TASK);
	hf_host_unlock_state(core);
	hf_host_kick(core);
}

enum hf_state hf_core_state(struct hf_core *core)
{
	enum hf_state state;

	hf_host_lock_state(core);
	state = core->supervisor.state;
	hf_host_unlock_state(core);
	return state;
}

bool hf_core_is_live(struct hf_core *core)
{
	bool live;

	hf_host_lock_state(core);
	live = hf_supervisor_is_live(&core->supervisor);
	hf_host_unlock_state(core);
	return live;
}

bool hf_core_is_going_down(struct hf_core *core)
{
	bool going_down;

	hf_host_lock_state(core);
	going_down = hf_supervisor_is_going_down(&core->supervisor);
	hf_host_unlock_state(core);
	return going_down;
}

void hf_core_status(struct hf_core *core, struct hf_status *status)
{
	const struct hf_supervisor *sup = &core->supervisor;

	memset(status, 0, sizeof(*status));
	hf_host_lock_state(core);
	status->state = sup->state;
	status->cause = sup->cause;
	status->task = sup->fault_task;
	status->task_count = sup->task_count;
	status->commits = sup->commits;
	status->power_failures = sup->power_failures;
	status->power_save_ns = sup->power_save_ns;
	status->reaction_ns = sup->reaction_ns;
	status->record = sup->record;
	for (u32 task = 0; task < sup->task_count; task++)
		status->tasks[task] = sup->tasks[task].counters;
	hf_host_unlock_state(core);
}

bool hf_core_next_event(struct hf_core *core, struct hf_event *event)
{
	bool found;

	hf_host_lock_state(core);
	found = hf_supervisor_next_event(&core->supervisor, event);
	hf_host_unlock_state(core);
	return found;
}

/* Drives a line unless it is known to have that level, and returns whether it was changed. */
static bool set_line(struct hf_core *core, enum hf_line line, struct hf_line_state *state, bool on)
{
	if (state->on == on && !state->failed)
		return false;
	state->on = on;
	state->failed = hf_host_set_line(core, line, on, state->failed) != 0;
	return !state->failed;
}

u64 hf_core_supervise(struct hf_core *core, const struct hf_power *power)
{
	struct hf_supervisor *sup = &core->supervisor;
	bool may_record, wake_store, boost, hold, released, has_events;
	struct hf_supervisor_actions actions;
	u64 now, reacted_at;

	hf_host_lock_state(core);
	now = hf_host_now();
	hf_supervisor_poll(sup, now, power, &actions);
	wake_store = core->store_ops->supervise(core, now, &actions);
	/* The boost starts when the store has work on the way down, and lasts until a resume. */
	boost = (wake_store || core->store_boosted) && hf_supervisor_is_going_down(sup);
	may_record = core->may_record;
	hf_host_unlock_state(core);

	/*
	 * The signals go first, because a runaway task may be starving the bus of the line's chip.
	 */
	hf_for_each_bit(task, actions.abandon)
		hf_host_abandon(core, (u32)task);
	set_line(core, HF_LINE_OUTPUT_ENABLE, &core->output_enable, actions.outputs);
	reacted_at = hf_host_now();

	if (boost != core->store_boosted)
		hf_host_boost_store(core, boost);
	core->store_boosted = boost;
	if (wake_store)
		hf_host_wake_store(core);

	/* With a journal, every commit is durable already, and only the record has to be saved. */
	if (actions.store_record && may_record) {
		if (hf_record_store(core->board.medium, core->record_serial + 1, &actions.record))
			hf_core_fault(core, HF_CAUSE_STORAGE);
		else
			core->record_serial++;
	}

	hf_host_lock_state(core);
	if (actions.finish)
		hf_supervisor_finish(sup);
	if (actions.limit_passed_at != HF_NEVER)
		sup->reaction_ns = reacted_at - actions.limit_passed_at;
	hold = hf_supervisor_holds_power(sup);
	has_events = sup->events_emitted != sup->events_taken;
	hf_host_unlock_state(core);

	released = set_line(core, HF_LINE_POWER_HOLD, &core->power_hold, hold) && !hold;
	if (released) {
		hf_host_lock_state(core);
		sup->power_save_ns = hf_host_now() - sup->power_failed_at;
		hf_host_unlock_state(core);
	}
	if (has_events)
		hf_host_notify(core);
	if (core->output_enable.failed || core->power_hold.failed)
		return hf_min(actions.next, hf_host_now() + LINE_RETRY_NS);
	return actions.next;
}
