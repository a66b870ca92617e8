/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The controller's core: one data memory, its retain journal and its supervisor.
 *
 * The store (store/) and mirroring (standby/) are built on the core. The core knows them only as
 * opaque pointers, and calls them only through the two tables of hooks below. api/ puts the three
 * together for a host.
 *
 * The host owns struct hf_core and the medium. The core owns the rest of what the structure points
 * to, except where a member says otherwise. host.h describes the admin, memory and state locks.
 * Unless its comment says otherwise, a function here may be called from any thread that can sleep,
 * with the state lock not held.
 */
#ifndef HF_CORE_CORE_H
#define HF_CORE_CORE_H

#include "host.h"
#include "memory.h"
#include "supervisor.h"

struct hf_change;
struct hf_mirror;
struct hf_store;

/* What the host has found on the board. It does not change after hf_core_setup(). */
struct hf_board {
	struct hf_medium *medium; /* the persistent RAM for the journal, or NULL */
	struct {
		bool exists;
		bool dedicated; /* nothing else can be on it, so it is formatted when blank */
		enum hf_store_place place;
	} store;
	u32 page_shift;
	u32 features; /* the HF_FEATURE_* bits of the GPIO lines that exist */
	u32 hold_up_ms; /* how long the board runs after a power failure; 0 if unknown */
	u32 stop_ms; /* how long a stop waits for the tasks (Tmax); 0 for the default */
};

/*
 * What the core asks of the store. The admin lock is held, unless a hook's comment names another.
 * All but mount() and supervise() are called only if hf_core_has_checkpoints().
 */
struct hf_store_ops {
	/* Mounts the store if it is not ready yet, which may fill core->retained. */
	int (*mount)(struct hf_core *core);
	/* Saves the retained data of a new @memory, and goes on saving it at each @interval_ns. */
	int (*install)(struct hf_core *core, struct hf_memory *memory, u64 interval_ns);
	/* Saves the retained data and the run record, and waits until they are durable. */
	int (*sync)(struct hf_core *core);
	/* Asks for the same without waiting. The state lock is held; the caller wakes the store. */
	void (*request_save)(struct hf_core *core);

	/* Checks that the retained data of an online change fits, and allocates for it. */
	int (*prepare_change)(struct hf_core *core, const struct hf_memory *layout,
			      u64 interval_ns);
	/* Takes ownership of @packed, the retained data at the switch. The memory lock is held. */
	void (*switch_change)(struct hf_core *core, struct hf_retained *packed);
	/* Waits until a switch is durable, if there was one, and frees what is left over. */
	int (*finish_change)(struct hf_core *core, bool switched);

	/*
	 * Lets the store postpone the end of a stop, by changing @actions. Only the state lock is
	 * held. Returns whether the store's thread must be woken.
	 */
	bool (*supervise)(struct hf_core *core, u64 now, struct hf_supervisor_actions *actions);
};

/* What the core asks of mirroring, during HF_IOC_LOAD. The admin lock is held. */
struct hf_mirror_ops {
	/*
	 * Lends the complete copy of the leader's memory, and sets *@clock to its clock. Returns
	 * NULL if there is no such copy with the size and the tag of @args.
	 */
	const u64 *(*find_copy)(struct hf_core *core, const struct hf_load *args, s64 *clock);
	/*
	 * Reports that core->memory was replaced, with @by_copy by that copy. The memory lock is
	 * held too, so the hook returns a block, or NULL, for the caller to free after unlocking.
	 */
	u64 *(*memory_replaced)(struct hf_core *core, bool by_copy);
};

/* An output line, as it was last written. */
struct hf_line_state {
	bool on;
	bool failed; /* the write failed, and has to be repeated */
};

struct hf_core {
	struct hf_board board;

	/* These are written under both the admin and the memory lock, and read under either. */
	struct hf_memory *memory; /* NULL while nothing is loaded */
	struct hf_ring *ring; /* if set, it gets a frame for each commit; mirroring owns it */
	bool following; /* a leader's frames change the memory, and nothing else may */

	/* The memory lock guards the journal while a memory is loaded. */
	struct hf_journal journal;

	/* The admin lock guards these. */
	struct hf_retained retained; /* what HF_IOC_RECOVER returns while nothing is loaded */
	bool retained_may_be_stale; /* it is a checkpoint, and later commits may have been lost */
	s64 retained_date; /* when that checkpoint was made */
	u32 generation; /* the number of the last load */
	struct hf_change *change; /* the online change, from its preparation to its finish */

	/* The state lock guards these. */
	struct hf_supervisor supervisor;
	u32 retain_capacity; /* in bytes, for HF_IOC_INFO */
	bool may_record; /* the medium has our label, so the run record may be written to it */

	/* Only hf_core_supervise() changes these. */
	u64 record_serial; /* the serial number of the run record that was stored last */
	struct hf_line_state output_enable;
	struct hf_line_state power_hold;
	bool store_boosted; /* the store's thread has real-time priority */

	/* hf_store_create() and hf_mirror_create() set these, and own what they point to. */
	struct hf_store *store;
	const struct hf_store_ops *store_ops;
	struct hf_mirror *mirror;
	const struct hf_mirror_ops *mirror_ops;
};

/* Whether retained data is saved as checkpoints in the store, since there is no journal. */
static inline bool hf_core_has_checkpoints(const struct hf_core *core)
{
	return !core->board.medium && core->board.store.exists;
}

/* Every commit to core->memory comes between these two calls, under the memory lock. */
static inline void hf_core_open_frame(struct hf_core *core)
{
	hf_assert_held(core, HF_LOCK_MEMORY);
	if (!core->ring || core->ring->needs_resync)
		return;
	core->memory->ring = core->ring;
	hf_ring_open_frame(core->ring);
}

static inline void hf_core_close_frame(struct hf_core *core, enum hf_frame_kind kind)
{
	struct hf_memory *memory = core->memory;

	if (!memory->ring)
		return;
	hf_ring_close_frame(memory->ring, kind, memory->commits, memory->clock);
	memory->ring = NULL;
	hf_host_wake_reader(core);
}

/* Makes the retained part of the last commit durable, if there is a journal. Memory lock held. */
static inline int hf_core_journal_commit(struct hf_core *core, struct hf_memory *memory)
{
	hf_assert_held(core, HF_LOCK_MEMORY);
	if (!core->board.medium)
		return 0;
	return hf_journal_commit(&core->journal, &memory->entry, memory->clock);
}

/* Initialises the core alone, for hf_core_init(). The host's locks must work already. */
int hf_core_setup(struct hf_core *core, const struct hf_board *board);

/* Reads core->retained from the journal, if there is one. Admin lock held, and nothing loaded. */
int hf_core_read_journal(struct hf_core *core);
/* Copies what HF_IOC_INFO and the supervisor need to know of the journal. Admin lock held. */
void hf_core_publish_journal(struct hf_core *core);

/*
 * Copies the retained data of the last commit, which the caller frees with hf_retained_free(), and
 * sets *@serial to the journal's number for it. Returns -ENODATA if nothing is loaded, or if
 * *@serial was that number already. No lock may be held.
 */
int hf_core_copy_retained(struct hf_core *core, struct hf_retained *retained, u64 *serial);
/* Does the same with the admin lock held, and whatever *@serial was. */
int hf_core_copy_retained_locked(struct hf_core *core, struct hf_retained *retained, u64 *serial);
/* Returns the number that the next commit will have. Admin lock held, and a memory loaded. */
u64 hf_core_next_commit(struct hf_core *core);

/*
 * Has the run record say that a leader's commits are arriving, so that no checkpoint claims to hold
 * the last of them. Returns whether the record changed, and so needs saving. Admin lock held.
 */
bool hf_core_expect_frames(struct hf_core *core);

/* These tell the supervisor, and return without waiting for it to act. */
void hf_core_stop(struct hf_core *core, enum hf_cause cause);
void hf_core_fault(struct hf_core *core, enum hf_cause cause);

/* These read the supervisor under the state lock; see supervisor.h. */
enum hf_state hf_core_state(struct hf_core *core);
bool hf_core_is_live(struct hf_core *core);
bool hf_core_is_going_down(struct hf_core *core);
void hf_core_status(struct hf_core *core, struct hf_status *status);
bool hf_core_next_event(struct hf_core *core, struct hf_event *event);

/*
 * Runs the supervisor once, and carries out its actions. One thread calls this, which outranks
 * every task and holds no lock. It calls again at the time returned, or after hf_host_kick().
 */
u64 hf_core_supervise(struct hf_core *core, const struct hf_power *power);

#endif
