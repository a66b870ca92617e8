/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The store at work. One thread does all its I/O, a record unit at a time, and decides anew after
 * each what is most urgent. So the block layer never holds a queue of ours, and the power-fail save
 * finds at most one unit in its way.
 */
#ifndef HF_CORE_STORE_H
#define HF_CORE_STORE_H

#include "../memory.h"
#include "checkpoint.h"
#include "objects.h"

/* A stop cannot wait for ever on a disk that has hung. */
#define HF_SAVE_TIMEOUT_NS 10000000000ull

struct hf_core;
struct hf_supervisor_actions;

struct hf_request {
	struct hf_request *next;
	char name[HF_OBJECT_NAME_SIZE];
	u32 ticket;
	u32 op;
	u32 flags;
	u32 room;
	void *data;
	bool collecting; /* a caller is waiting for it */
	bool orphan; /* its owner is gone, so whoever ends it frees it */
	bool done;
	int error;
	u32 size;
};

struct hf_queue {
	struct hf_request *first; /* under the state lock, as is the next */
	struct hf_request *last;
	struct hf_request *active; /* taken off the queue, and in @transfer */
	struct hf_transfer transfer;
};

/* A loaded memory's retained data, on its way to the lanes. */
struct hf_checkpoint_source {
	struct hf_memory *memory;
	const struct hf_retain_chunk *retain; /* the map that the mirror was made for */
	struct hf_shadow shadow;
	u64 since; /* the mirror has every commit before this one */
	u64 interval_ns;
};

/* What the holder of the admin lock has the store's thread do, and waits for. */
enum hf_store_command_kind {
	HF_COMMAND_MOUNT,
	HF_COMMAND_FORMAT,
	HF_COMMAND_INSTALL, /* saves @source in full, and swaps it for the store's */
	HF_COMMAND_SYNC, /* saves what has changed */
	HF_COMMAND_UNLOAD, /* likewise, and then swaps */
};

struct hf_store_command {
	enum hf_store_command_kind kind;
	u32 flags;
	struct hf_checkpoint_source source;
	struct hf_retained retained; /* what mounting or formatting found */
	struct hf_checkpoint_info info;
	bool done;
	int error;
};

struct hf_store {
	/* Under the state lock. */
	struct hf_store_info info;
	struct hf_queue queues[HF_REGIONS];
	struct hf_request *tickets[HF_MAX_REQUESTS];
	u32 last_ticket;
	u32 uncollected_bytes;
	u32 unfinished; /* requests */
	struct hf_store_command *command;
	u64 saves_requested; /* times that the supervisor, or a write, has asked for everything to
				be saved */
	u64 saves_done;
	u64 save_deadline; /* for the stop that is waiting for the answer */
	bool going_down; /* the supervisor has seen that the system is going down */

	/* Under the memory lock. An online change sets it, to take the place of @source. */
	struct hf_checkpoint_source *next_source;

	/* The store's thread's own. */
	enum hf_store_state state;
	int error; /* why it is unavailable */
	struct hf_request *dropped; /* off their queues, and not yet told */
	struct hf_volume volume;
	struct hf_objects objects;
	struct hf_lanes lanes;
	struct hf_checkpoint_source source;
	struct hf_checkpoint checkpoint;
	bool checkpointing;
	enum hf_checkpoint_kind checkpoint_kind;
	u64 covers_saves;
	u64 checkpoint_ns;
	u64 full_ns; /* the longest full checkpoint of this load */
	u64 next_checkpoint;
};

/* The moment, as the store's thread finds it before each step. */
struct hf_store_inputs {
	bool going_down;
	bool committing; /* a stop is waiting for a task that is in its commit */
	u64 saves_requested;
	bool save_pending;
	struct hf_store_command *command;
	struct hf_run_record record;
};

/* requests.c: the owner's side of the queues. */
int hf_store_ioctl_submit(struct hf_core *core, struct hf_store_request *args);
int hf_store_ioctl_collect(struct hf_core *core, struct hf_store_result *args);
void hf_store_orphan_requests(struct hf_core *core);
/* For the store's thread. */
void hf_store_end_request(struct hf_core *core, struct hf_request *request, int error);

/* admin.c: with the admin lock held. */
int hf_store_mount(struct hf_core *core);
int hf_store_reformat(struct hf_core *core, u32 flags);
/* Fills the mirror from @memory, whose map it keeps. Free it after a failure too. */
int hf_tracked_make(struct hf_checkpoint_source *source, struct hf_memory *memory, u64 interval_ns);
bool hf_store_fits(const struct hf_core *core, const struct hf_memory *memory);
int hf_store_sync(struct hf_core *core);
int hf_store_install(struct hf_core *core, struct hf_memory *memory, u64 interval_ns);
void hf_store_retire(struct hf_core *core);

/* work.c. Called under the state lock; returns whether the store's thread has to be woken. */
bool hf_store_supervise(struct hf_core *core, u64 now, struct hf_supervisor_actions *actions);
void hf_store_destroy(struct hf_store *store);

/* The store's thread's jobs. Each returns whether it has done anything. */
bool hf_store_serve(struct hf_core *core, const struct hf_store_inputs *inputs); /* serve.c */
void hf_store_cancel_requests(struct hf_core *core);
bool hf_store_save(struct hf_core *core, const struct hf_store_inputs *inputs); /* save.c */
bool hf_store_mount_step(struct hf_core *core, const struct hf_store_inputs *inputs); /* errand.c */
void hf_store_end_command(struct hf_core *core, struct hf_store_command *command, int error);
void hf_store_publish(struct hf_core *core);

#endif
