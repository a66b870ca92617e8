// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * One step of the store's thread, which picks the most urgent work: checkpoints first, then a mount
 * or a format, then the owner's requests.
 */
#include "internal.h"
#include "store.h"

static void read_inputs(struct hf_core *core, struct hf_store_inputs *inputs)
{
	const struct hf_supervisor *sup = &core->supervisor;
	const struct hf_store *store = core->store;

	hf_host_lock_state(core);
	inputs->going_down = store->going_down;
	inputs->committing = hf_supervisor_awaits_commit(sup);
	inputs->saves_requested = store->saves_requested;
	inputs->save_pending = store->saves_done < store->saves_requested;
	inputs->command = store->command;
	inputs->record = sup->record;
	hf_host_unlock_state(core);
}

u64 hf_store_run(struct hf_core *core)
{
	struct hf_store *store = core->store;
	struct hf_store_inputs inputs;

	read_inputs(core, &inputs);
	/* On the way down, transfers end before the save, so that its flush covers them. */
	if (inputs.going_down && hf_store_serve(core, &inputs))
		return 0;
	if (hf_store_save(core, &inputs) || hf_store_mount_step(core, &inputs))
		return 0;
	if (!inputs.going_down && hf_store_serve(core, &inputs))
		return 0;
	return store->source.memory && !inputs.going_down && !inputs.save_pending ?
		       store->next_checkpoint :
		       HF_NEVER;
}
