/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* An application made ready to run here: its code loaded, its data placed, its tasks planned. */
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
	uint32_t number; /* in the tables */
	uint32_t slot; /* in the device, where a task keeps its place through online changes */
	uint32_t rank; /* how many distinct priorities are more urgent */
	uint32_t trigger; /* the offset of its SINGLE variable, or 0 */
	bool has_outputs; /* it can reach %Q */
	struct hf_spans ranges;
	uint8_t *reach;
};

struct hf_program {
	unsigned int users; /* counted by the main thread alone */
	uint64_t tag; /* random, and not 0; a standby's copy has the same */
	bool device_has_tags;
	struct hf_app *app;
	struct hf_layout layout;
	struct hf_spans retained;
	struct hf_store_blocks store_blocks;
	void *description;
	size_t description_size;
	uint32_t slot_count; /* some may be empty */
	uint32_t task_count;
	struct hf_task_plan tasks[];
};

/* Takes over @app, after a failure too. Nothing that is running is touched. */
int hf_program_make(struct hf_app *app, const struct hf_settings *settings,
		    const struct hf_info *device, struct hf_program **program,
		    struct hf_error *error);

/* Likewise for an online change from @running, into @layout, which it takes over too. */
int hf_program_make_successor(struct hf_app *app, struct hf_layout *layout,
			      const struct hf_program *running, const struct hf_settings *settings,
			      const struct hf_info *device, struct hf_program **program,
			      struct hf_error *error);

/* The task in that slot, or NULL. */
const struct hf_task_plan *hf_program_task_at(const struct hf_program *program, uint32_t slot);
/* The task of @program that @plan, another program's, goes on as or from; or NULL. */
const struct hf_task_plan *hf_program_same_task(const struct hf_program *program,
						const struct hf_task_plan *plan);

/* For its retained data. hf_program_make() has checked that, unless @device has changed since. */
int hf_program_check_room(const struct hf_program *program, const struct hf_info *device,
			  struct hf_error *error);

struct hf_program *hf_program_get(struct hf_program *program);
/* Takes NULL. */
void hf_program_put(struct hf_program *program);

/*
 * Hands @memory and the tasks to the device. The caller sets @load's clock and flags. With no
 * @memory, and without HF_LOAD_COPY, it prepares an online change of the generation in @load.
 */
int hf_program_install(struct hf_program *program, struct hf_dev *dev, const uint8_t *memory,
		       struct hf_load *load, struct hf_error *error);

/* The longest that a scan of this task can last without a fault. */
int64_t hf_task_plan_longest(const struct hf_task_plan *plan);

/* Does the task hold a page, of @page_size bytes, that @range touches? */
bool hf_task_plan_holds(const struct hf_task_plan *plan, const struct hf_range *range,
			uint32_t page_size);

#endif
