/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The whole controller, as its host sees it. No lock is held across any of these calls. */
#ifndef HF_CORE_CORE_H
#define HF_CORE_CORE_H

#include "host.h"
#include "memory.h"
#include "standby/standby.h"
#include "store/store.h"
#include "supervisor.h"

struct hf_change;

struct hf_board {
	struct hf_medium *medium; /* or NULL */
	struct {
		bool exists;
		bool dedicated; /* nothing else can be on it, so it is formatted when blank */
		enum hf_store_place place;
	} store;
	u32 page_shift;
	u32 features; /* the lines that exist */
	u32 hold_up_ms; /* 0 if unknown */
	u32 stop_ms; /* 0 for the default */
};

struct hf_core {
	struct hf_board board;

	/* Written under the admin and the memory lock, and read under either. */
	struct hf_memory *memory;
	/* Under the memory lock. */
	struct hf_journal journal;
	/* Under the admin lock. @retained is the retained data while nothing is loaded. */
	struct hf_retained retained;
	bool retained_may_be_stale; /* commits after it, which was made at @retained_date, may be
				       lost */
	s64 retained_date;
	u32 generation;
	struct hf_change *change; /* from its preparation to its finish */
	/* Under the state lock. */
	struct hf_supervisor supervisor;
	u32 retain_capacity;
	bool may_record; /* the medium is known to be ours */
	/* For hf_core_supervise() alone. */
	u64 record_serial;
	bool outputs;
	bool power_held;
	bool store_boosted;

	struct hf_store store;
	struct hf_mirror mirror;
};

/* Is retained data saved in the store, for want of a journal? */
static inline bool hf_core_has_checkpoints(const struct hf_core *core)
{
	return !core->board.medium && core->board.store.exists;
}

/* The power-hold line is taken to be on, and the output-enable line off. */
int hf_core_init(struct hf_core *core, const struct hf_board *board);
void hf_core_destroy(struct hf_core *core);

/* An owner comes and goes. The host admits one at a time. */
int hf_core_open(struct hf_core *core);
void hf_core_release(struct hf_core *core);

int hf_core_ioctl(struct hf_core *core, bool owner, u32 command, u64 argument);
/* The owner's read(), poll() and write(). The results are bytes, or a negative errno. */
long hf_core_read(struct hf_core *core, u64 to, size_t size);
bool hf_core_has_frames(struct hf_core *core);
long hf_core_write(struct hf_core *core, u64 from, size_t size);
void hf_core_status(struct hf_core *core, struct hf_status *status);

/*
 * Copies the retained data of one commit, for hf_retained_free(), and sets *@serial to the
 * journal's number for it. -ENODATA if nothing is loaded, or *@serial is that number already.
 */
int hf_core_copy_retained(struct hf_core *core, struct hf_retained *retained, u64 *serial);

void hf_core_stop(struct hf_core *core, enum hf_cause cause);
void hf_core_fault(struct hf_core *core, enum hf_cause cause);
enum hf_state hf_core_state(struct hf_core *core);

/* For one thread that outranks every task. Returns when to call again, unless kicked sooner. */
u64 hf_core_supervise(struct hf_core *core, const struct hf_power *power);
/*
 * For the store's thread, which must be running before an owner comes. Returns when to call again,
 * unless woken sooner; 0 for at once.
 */
u64 hf_core_run_store(struct hf_core *core);
bool hf_core_next_event(struct hf_core *core, struct hf_event *event);

#endif
