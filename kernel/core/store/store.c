// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* What opening, loading, formatting and closing ask of the store's thread. */
#include "../ioctl.h"

#define DEFAULT_CHECKPOINT_NS 10000000000ull

static int send(struct hf_core *core, struct hf_errand *errand)
{
	hf_host_lock_state(core);
	core->store.errand = errand;
	core->store.asked += errand->kind >= HF_ERRAND_SYNC;
	hf_host_unlock_state(core);
	hf_host_wake_store(core);
	hf_host_await_store(core, &errand->done, false);
	return errand->error;
}

static bool is_ready(struct hf_core *core)
{
	bool ready;

	hf_host_lock_state(core);
	ready = core->store.info.state == HF_STORE_READY;
	hf_host_unlock_state(core);
	return ready;
}

/* The store's thread is not changing the label: only errands do, and this one is over. */
static void adopt(struct hf_core *core, struct hf_errand *errand)
{
	hf_retained_free(&core->kept);
	core->kept = errand->retained;
	core->kept_checkpoint = errand->facts.record.cause == HF_CAUSE_RUNNING;
	core->kept_date = errand->facts.date;

	hf_host_lock_state(core);
	core->supervisor.record = errand->facts.record;
	core->store.info.checkpoint_date = errand->facts.date;
	core->retain_capacity = hf_lanes_capacity(&core->store.volume) * HF_WORD;
	hf_host_unlock_state(core);
}

static int visit(struct hf_core *core, enum hf_errand_kind kind, u32 flags)
{
	struct hf_errand errand = { .kind = kind, .flags = flags };
	int err = send(core, &errand);

	if (!hf_core_has_checkpoints(core))
		return err;
	if (!is_ready(core)) {
		hf_retained_free(&core->kept);
		core->kept.state = HF_RETAINED_NO_STORE;
	} else if (!err) {
		adopt(core, &errand);
	}
	return err;
}

/* What is wrong with a store shows in its state, and keeps no owner out. */
int hf_store_mount(struct hf_core *core)
{
	if (!core->board.store.exists || is_ready(core))
		return 0;
	return visit(core, HF_ERRAND_MOUNT, 0) == -ENOMEM ? -ENOMEM : 0;
}

int hf_store_reformat(struct hf_core *core, u32 flags)
{
	int err = hf_store_mount(core);

	return err ? err : visit(core, HF_ERRAND_FORMAT, flags);
}

int hf_tracked_make(struct hf_tracked *tracked, struct hf_memory *memory, u64 interval_ns)
{
	struct hf_retained *retained = &tracked->mirror.retained;
	int err;

	tracked->memory = memory;
	tracked->retain = memory->retain;
	tracked->since = 1;
	tracked->interval_ns = interval_ns ? interval_ns : DEFAULT_CHECKPOINT_NS;
	retained->description_size = memory->description_size;
	retained->image_words = memory->retained_words;
	err = hf_mirror_alloc(&tracked->mirror);
	if (!err)
		hf_memory_pack(memory, retained, 0);
	return err;
}

bool hf_store_fits(const struct hf_core *core, const struct hf_memory *memory)
{
	return (u64)hf_words(memory->description_size) + memory->retained_words <=
	       hf_lanes_capacity(&core->store.volume);
}

int hf_store_install(struct hf_core *core, struct hf_memory *memory, u64 interval_ns)
{
	struct hf_errand errand = { .kind = HF_ERRAND_INSTALL };
	int err = hf_store_fits(core, memory) ?
			  hf_tracked_make(&errand.tracked, memory, interval_ns) :
			  -ENOSPC;

	if (!err)
		err = send(core, &errand);
	hf_mirror_free(&errand.tracked.mirror);
	return err;
}

int hf_store_sync(struct hf_core *core)
{
	struct hf_errand errand = { .kind = HF_ERRAND_SYNC };

	return send(core, &errand);
}

void hf_store_retire(struct hf_core *core)
{
	struct hf_errand errand = { .kind = HF_ERRAND_RETIRE };

	send(core, &errand);
	hf_mirror_free(&errand.tracked.mirror);
}
