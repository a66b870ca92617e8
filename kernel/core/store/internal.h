/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The state of the running store, which only the files of this folder see.
 *
 * Work reaches the store's thread in three ways. A *request* is the owner's put, get, remove or
 * list, and waits in a queue. A *command* comes from the core, whose caller holds the admin lock
 * and waits for it, so there is at most one. A *save* is asked for by raising a counter.
 *
 * struct hf_store says which lock guards each member. A function is for the store's thread, with no
 * lock held, unless its comment says otherwise.
 */
#ifndef HF_CORE_STORE_INTERNAL_H
#define HF_CORE_STORE_INTERNAL_H

#include "../core.h"
#include "checkpoint.h"
#include "objects.h"

/* A request owns its data. Collecting it frees both. */
struct hf_request {
	struct hf_request *next;
	char name[HF_OBJECT_NAME_SIZE];
	u32 ticket; /* the number by which the owner collects it */
	u32 op; /* enum hf_store_op */
	u32 flags;
	u32 room; /* the size of @data, in bytes */
	void *data;
	bool collecting; /* a thread of the owner is waiting for it, or copying its result */
	bool orphan; /* its owner has gone, so whoever ends it frees it */
	bool done; /* set last, with release ordering, when the two below are final */
	int error;
	u32 size; /* the length of the object or of the listing */
};

struct hf_queue {
	/* The state lock guards the list. @last means nothing while @first is NULL. */
	struct hf_request *first;
	struct hf_request *last;
	/* Only the store's thread uses these: the request that it has taken, and its progress. */
	struct hf_request *active;
	struct hf_transfer transfer;
};

/* The data memory that checkpoints are made of, and the store's copy of its retained data. */
struct hf_checkpoint_source {
	struct hf_memory *memory; /* borrowed from the core; NULL while nothing is loaded */
	const struct hf_retain_chunk *retain; /* borrowed: which words the shadow copy holds */
	struct hf_shadow shadow;
	u64 since; /* the shadow copy has every commit with a lower number than this */
	u64 interval_ns; /* the time between periodic checkpoints */
};

/* The kinds from HF_COMMAND_SYNC on ask for a save, and end once that is done. */
enum hf_store_command_kind {
	HF_COMMAND_MOUNT,
	HF_COMMAND_FORMAT,
	HF_COMMAND_INSTALL, /* saves the command's source in full, and swaps it with the store's */
	HF_COMMAND_SYNC, /* saves what has changed */
	HF_COMMAND_UNLOAD, /* does the same, and swaps the store's source for an empty one */
};

/*
 * A command lies on the stack of the thread that waits for it, which frees what it holds. Only a
 * mount is part of struct hf_store, so that it can outlive its caller.
 */
struct hf_store_command {
	enum hf_store_command_kind kind;
	u32 flags; /* HF_STORE_ERASE, for a format */
	struct hf_checkpoint_source source;
	struct hf_retained retained; /* the retained data that a mount or a format found */
	struct hf_checkpoint_info info; /* the date and the run record that it found */
	bool done; /* set last, with release ordering */
	int error;
};

struct hf_store {
	/* The state lock guards these. */
	struct hf_store_info info;
	struct hf_queue queues[HF_REGIONS];
	struct hf_request *tickets[HF_MAX_REQUESTS]; /* the uncollected requests, by ticket */
	u32 last_ticket;
	u32 uncollected_bytes;
	u32 unfinished; /* how many requests have not ended */
	struct hf_store_command *command; /* NULL if there is none */
	u64 saves_requested; /* raised to ask for all that has been committed to be saved */
	u64 saves_done; /* what saves_requested was when the last finished save began */
	u64 save_deadline; /* when a stop gives up waiting for its save */
	bool going_down; /* the supervisor has seen a power failure or a reboot */

	/* The admin lock guards these. */
	struct hf_store_command mount;
	bool mounting; /* @mount has been started, and its result has not been taken */
	bool opening; /* the owner's next call has to take it; this is also read without the lock */

	/*
	 * An online change prepares @next_source under the admin lock. Its switch sets
	 * @switch_pending, and the store's thread then swaps the two sources and clears the flag,
	 * both under the memory lock.
	 */
	struct hf_checkpoint_source next_source;
	bool switch_pending;

	/* Only the store's thread changes these. */
	enum hf_store_state state;
	int error; /* why the state is HF_STORE_UNAVAILABLE, or 0 */
	struct hf_request *dropped; /* requests that have left their queues to be cancelled */
	struct hf_volume volume;
	struct hf_objects objects;
	struct hf_lanes lanes;
	struct hf_checkpoint_source source;
	bool checkpointing; /* a checkpoint is in progress, and the next three describe it */
	struct hf_checkpoint checkpoint;
	enum hf_checkpoint_kind checkpoint_kind;
	u64 checkpoint_ns; /* the time that its steps have taken so far */
	u64 covers_saves; /* what saves_done becomes when the save in progress ends */
	u64 full_ns; /* the longest time that a full checkpoint of this load has taken */
	u64 next_checkpoint; /* when the next periodic checkpoint is due */
};

/* What the store's thread copies from under the state lock before each step. */
struct hf_store_inputs {
	bool going_down;
	bool committing; /* a stop is waiting for a task that is in its commit */
	u64 saves_requested;
	bool save_pending; /* a save has been requested, and is not done */
	struct hf_store_command *command;
	struct hf_run_record record;
};

/* status.c. Publishing updates the struct hf_store_info that other threads read. */
void hf_store_publish(struct hf_core *core);
void hf_store_end_command(struct hf_core *core, struct hf_store_command *command, int error);

/* store.c. The owner's thread has the store formatted, and waits, with the admin lock held. */
int hf_store_reformat(struct hf_core *core, u32 flags);

/* requests.c. Any thread may end a request, and must not touch it afterwards. */
void hf_store_end_request(struct hf_core *core, struct hf_request *request, int error);

/* serve.c. Ends every active and queued request with -ECANCELED. */
void hf_store_cancel_requests(struct hf_core *core);

/* Each of these does one step of its kind of work, and returns whether there was any to do. */
bool hf_store_serve(struct hf_core *core, const struct hf_store_inputs *inputs); /* serve.c */
bool hf_store_save(struct hf_core *core, const struct hf_store_inputs *inputs); /* save.c */
bool hf_store_mount_step(struct hf_core *core, const struct hf_store_inputs *inputs); /* mount.c */

#endif
