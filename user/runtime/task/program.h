/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A program is an application made ready to run on this controller: its code is loaded, its data is
 * placed in the data memory, and each of its tasks has a plan.
 *
 * The main thread makes programs and counts their references. A program never changes once it is
 * made, so the tasks' threads read theirs without a lock.
 */
#ifndef HF_RUNTIME_TASK_PROGRAM_H
#define HF_RUNTIME_TASK_PROGRAM_H

#include "app/app.h"
#include "app/exec/store_blocks.h"
#include "app/layout/layout.h"
#include "config/settings.h"
#include "holdfast/device.h"

struct hf_task_plan {
	const struct hf_task_info *info;
	struct hf_task_settings settings;
	uint32_t number; /* the task's index in the application's tables */
	uint32_t slot; /* its index in the device, which it keeps through online changes */
	uint32_t rank; /* how many distinct priorities are more urgent than its own */
	uint32_t trigger; /* the offset of its SINGLE variable, or 0 */
	bool has_outputs; /* it can reach %Q */
	struct hf_spans spans; /* the parts of the data memory that it uses */
	uint8_t *reach; /* where its pointers may lead, as hf_scan.reach */
};

struct hf_program {
	unsigned int users;
	uint64_t tag; /* a random number other than 0; a standby's copy has the same */
	struct hf_app *app;
	struct hf_layout layout;
	struct hf_spans retained;
	struct hf_store_blocks store_blocks;
	void *description; /* the names and types of the retained data, as they are stored */
	size_t description_size;
	uint32_t slot_count; /* an online change may have left some slots empty */
	uint32_t task_count;
	struct hf_task_plan tasks[];
};

/*
 * Makes a program of @app, with its data placed as @layout says, or anew if that is NULL. For an
 * online change, @running is the program whose task slots are to be kept; otherwise it is NULL.
 * This takes over @app and @layout, after a failure too. Nothing that is running is touched.
 */
int hf_program_make(struct hf_app *app, struct hf_layout *layout, const struct hf_program *running,
		    const struct hf_settings *settings, const struct hf_info *device,
		    struct hf_program **program, struct hf_error *error);

/* Makes *@holder a reference to @program, and drops the one that it held. Either may be NULL. */
void hf_program_assign(struct hf_program **holder, struct hf_program *program);
/* Drops a reference. It accepts NULL. */
void hf_program_put(struct hf_program *program);

/* Returns the task in that slot, or NULL. */
const struct hf_task_plan *hf_program_task_at(const struct hf_program *program, uint32_t slot);
/* Returns the task of that name, or NULL. Tasks are matched by name in an online change. */
const struct hf_task_plan *hf_program_find_task(const struct hf_program *program, const char *name);

/* Fails unless @device has room for the retained data. A format of the store can change that. */
int hf_program_check_room(const struct hf_program *program, const struct hf_info *device,
			  struct hf_error *error);

/*
 * Gives @memory and the tasks to the device. The caller sets the clock and the flags of @load. With
 * no @memory, and without HF_LOAD_COPY, this prepares an online change of load->generation.
 */
int hf_program_install(const struct hf_program *program, struct hf_dev *dev,
		       const struct hf_info *device, const uint8_t *memory, struct hf_load *load,
		       struct hf_error *error);

/* Returns how long the device may hear nothing of the running tasks before that is a fault. */
int64_t hf_program_silence_limit(const struct hf_program *program);
/* Returns how often a task that is waiting must therefore tell the device that it is alive. */
int64_t hf_program_heartbeat(const struct hf_program *program);

/* A start wakes the threads one by one, so their first period begins this much later. */
#define HF_HEAD_START HF_NS_PER_MS

/* Returns whether the task uses a page, of @page_size bytes, that @range touches. */
bool hf_task_plan_uses(const struct hf_task_plan *plan, const struct hf_range *range,
		       uint32_t page_size);

#endif
