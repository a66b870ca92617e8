// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Makes a program of an application, and describes it to the device. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#include "app/layout/layout.h"
#include "app/retain/retain.h"
#include "app/values/name.h"
#include "base/assert.h"
#include "base/clock.h"
#include "base/macros.h"
#include "runtime/task/program.h"
#include "storage/explain.h"

_Static_assert(HF_TASKS_MAX <= HF_MAX_TASKS, "the device takes every task of an application");

static uint32_t rank_of(const struct hf_tables *tables, uint32_t task)
{
	uint32_t rank = 0;

	for (uint32_t i = 0; i < tables->task_count; i++) {
		uint32_t first = 0;

		while (tables->tasks[first].priority != tables->tasks[i].priority)
			first++;
		rank += first == i && tables->tasks[i].priority < tables->tasks[task].priority;
	}
	return rank;
}

static int find_trigger(struct hf_program *program, struct hf_task_plan *plan,
			struct hf_error *error)
{
	struct hf_variable variable;
	int err;

	if (!plan->info->single)
		return 0;
	err = hf_name_resolve(&program->app->tables, &program->layout, plan->info->single,
			      &variable, error);
	if (err)
		return err;
	if (variable.type->kind != HF_KIND_BOOL)
		return hf_fail(error, -EINVAL, "SINGLE is %s, which is no BOOL",
			       plan->info->single);
	plan->trigger = variable.offset;
	return 0;
}

static int check_cpu(int64_t cpu, struct hf_error *error)
{
	long count = sysconf(_SC_NPROCESSORS_CONF);

	if (cpu < count)
		return 0;
	return hf_fail(error, -EINVAL,
		       "the settings ask for CPU %lld, but the last one here is %ld",
		       (long long)cpu, count - 1);
}

static int plan_task(struct hf_program *program, const struct hf_settings *settings, uint32_t task,
		     struct hf_error *error)
{
	const struct hf_tables *tables = &program->app->tables;
	const struct hf_range outputs = { hf_image_offset(HF_ZONE_Q, 0, 0), HF_IMAGE_ZONE };
	struct hf_task_plan *plan = &program->tasks[task];
	int err;

	plan->info = &tables->tasks[task];
	plan->number = task;
	plan->settings = hf_settings_for_task(settings, plan->info);
	plan->rank = rank_of(tables, task);
	if (hf_layout_task_spans(&program->layout, tables, task, &plan->spans))
		return hf_fail_memory(error);
	plan->reach = hf_layout_reach(&program->layout, &plan->spans);
	if (!plan->reach)
		return hf_fail_memory(error);
	plan->has_outputs = hf_task_plan_uses(plan, &outputs, HF_AREA_ALIGN);
	err = find_trigger(program, plan, error);
	if (!err)
		err = check_cpu(plan->settings.cpu, error);
	return err ? hf_fail_within(error, err, "task %s", plan->info->name) : 0;
}

int hf_program_check_room(const struct hf_program *program, const struct hf_info *device,
			  struct hf_error *error)
{
	size_t needed = roundup(program->description_size, HF_RETAIN_WORD) +
			hf_spans_bytes(&program->retained);

	if (device->retain_capacity && needed > device->retain_capacity)
		return hf_fail(
			error, -ENOSPC,
			"the retained data takes %zu bytes with its names, and there is room for %u",
			needed, device->retain_capacity);
	return 0;
}

static int plan_retention(struct hf_program *program, const struct hf_info *device,
			  struct hf_error *error)
{
	struct hf_app by_slot = *program->app;
	int err;

	/* The device names a task by its slot, also after a restart. */
	by_slot.tables.task_count = program->slot_count;
	for (uint32_t slot = 0; slot < program->slot_count; slot++) {
		const struct hf_task_plan *plan = hf_program_task_at(program, slot);

		by_slot.tables.tasks[slot].name = plan ? plan->info->name : "-";
	}
	if (hf_retain_spans(&program->app->tables, &program->layout, &program->retained))
		return hf_fail_memory(error);
	err = hf_description_make(&by_slot, &program->layout, &program->description,
				  &program->description_size, error);
	return err ? err : hf_program_check_room(program, device, error);
}

const struct hf_task_plan *hf_program_task_at(const struct hf_program *program, uint32_t slot)
{
	for (uint32_t task = 0; task < program->task_count; task++)
		if (program->tasks[task].slot == slot)
			return &program->tasks[task];
	return NULL;
}

const struct hf_task_plan *hf_program_find_task(const struct hf_program *program, const char *name)
{
	for (uint32_t task = 0; task < program->task_count; task++)
		if (!strcasecmp(program->tasks[task].info->name, name))
			return &program->tasks[task];
	return NULL;
}

/* A new task cannot have the slot of one that the same change removes, which runs until then. */
static int assign_slots(struct hf_program *program, const struct hf_program *running,
			struct hf_error *error)
{
	uint32_t next = 0;

	program->slot_count = running ? running->slot_count : 0;
	for (uint32_t task = 0; task < program->task_count; task++) {
		struct hf_task_plan *plan = &program->tasks[task];
		const struct hf_task_plan *same =
			running ? hf_program_find_task(running, plan->info->name) : NULL;

		while (!same && running && hf_program_task_at(running, next))
			next++;
		plan->slot = same ? same->slot : next++;
		if (plan->slot >= HF_MAX_TASKS)
			return hf_fail(
				error, -ENOSPC,
				"the old and the new tasks together are more than %d: remove some in a change of their own",
				HF_MAX_TASKS);
		program->slot_count = MAX(program->slot_count, plan->slot + 1);
	}
	return 0;
}

static int prepare(struct hf_program *program, const struct hf_program *running,
		   const struct hf_settings *settings, const struct hf_info *device,
		   struct hf_error *error)
{
	int err;

	if (!program->task_count)
		return hf_fail(error, -EINVAL, "the application has no task");
	err = hf_app_load(program->app, error);
	for (uint32_t task = 0; !err && task < program->task_count; task++)
		err = plan_task(program, settings, task, error);
	if (!err)
		err = assign_slots(program, running, error);
	if (!err)
		err = hf_store_blocks_find(&program->store_blocks, &program->app->tables,
					   &program->layout, error);
	return err ? err : plan_retention(program, device, error);
}

/* A tag only tells programs apart. A board may have no entropy yet, and must not wait for it. */
static uint64_t make_tag(void)
{
	uint64_t tag = 0;

	if (getrandom(&tag, sizeof(tag), GRND_NONBLOCK) != sizeof(tag))
		tag = (uint64_t)hf_date() + ((uint64_t)hf_now() << 20);
	return tag | 1;
}

int hf_program_make(struct hf_app *app, struct hf_layout *layout, const struct hf_program *running,
		    const struct hf_settings *settings, const struct hf_info *device,
		    struct hf_program **program, struct hf_error *error)
{
	const struct hf_spare spare = { (uint32_t)settings->spare_percent,
					(uint32_t)settings->spare_minimum,
					(uint32_t)settings->extension };
	uint32_t count = app->tables.task_count;
	struct hf_program *new = calloc(1, sizeof(*new) + count * sizeof(*new->tasks));
	int err = 0;

	if (!new) {
		if (layout)
			hf_layout_free(layout);
		hf_app_free(app);
		return hf_fail_memory(error);
	}
	new->users = 1;
	new->tag = make_tag();
	new->app = app;
	new->task_count = count;
	if (layout)
		new->layout = *layout;
	else
		err = hf_layout_make(&new->layout, &app->tables, &spare, error);
	if (!err)
		err = prepare(new, running, settings, device, error);
	if (err)
		hf_program_put(new);
	else
		*program = new;
	return err;
}

void hf_program_assign(struct hf_program **holder, struct hf_program *program)
{
	if (program)
		program->users++;
	hf_program_put(*holder);
	*holder = program;
}

void hf_program_put(struct hf_program *program)
{
	HF_ASSERT_MAIN_THREAD();
	if (!program || --program->users)
		return;
	for (uint32_t task = 0; task < program->task_count; task++) {
		hf_spans_free(&program->tasks[task].spans);
		free(program->tasks[task].reach);
	}
	free(program->description);
	hf_spans_free(&program->retained);
	hf_store_blocks_free(&program->store_blocks);
	hf_layout_free(&program->layout);
	hf_app_free(program->app);
	free(program);
}

int64_t hf_program_heartbeat(const struct hf_program *program)
{
	int64_t heartbeat = HF_FOREVER;

	for (uint32_t task = 0; task < program->task_count; task++)
		heartbeat = MIN(heartbeat, program->tasks[task].settings.watchdog);
	return heartbeat;
}

/* After a task's pause, the daemon gets as long to be heard from as a scan would get to end. */
int64_t hf_program_silence_limit(const struct hf_program *program)
{
	int64_t limit = (int64_t)HF_MAX_LIMIT_NS;

	for (uint32_t task = 0; task < program->task_count; task++) {
		const struct hf_task_plan *plan = &program->tasks[task];
		int64_t pause = plan->info->interval;

		if (plan->info->kind == HF_TASK_FREE)
			pause = plan->settings.watchdog;
		else if (!pause)
			pause = hf_program_heartbeat(program);
		limit = MIN(limit, MIN(pause, limit) + HF_HEAD_START +
					   (plan->settings.retries + 1) * plan->settings.watchdog);
	}
	return limit;
}

bool hf_task_plan_uses(const struct hf_task_plan *plan, const struct hf_range *range,
		       uint32_t page_size)
{
	uint32_t start = range->offset / page_size * page_size;
	uint32_t end = roundup(range->offset + range->size, page_size);
	size_t i = hf_spans_find(&plan->spans, start);

	return i < plan->spans.count && plan->spans.items[i].start < end;
}

/* Writes @spans as ranges at *@next, advances that, and returns their address for the device. */
static uint64_t put_ranges(struct hf_range **next, const struct hf_spans *spans)
{
	struct hf_range *first = *next;

	hf_spans_to_ranges(spans, first);
	*next += spans->count;
	return (uintptr_t)first;
}

/* Makes the map of merge granularity. With one task nothing is shared, and it is never read. */
static uint8_t *make_grain(const struct hf_program *program)
{
	const struct hf_layout *layout = &program->layout;
	uint8_t *grain = calloc(1, layout->size);

	if (grain && program->task_count > 1)
		hf_layout_granularity(&program->app->tables, layout, HF_IMAGE_BASE,
				      layout->size - HF_IMAGE_BASE, grain + HF_IMAGE_BASE);
	return grain;
}

static int call_load(const struct hf_program *program, struct hf_dev *dev, struct hf_range *next,
		     struct hf_load *load)
{
	struct hf_task_config tasks[HF_MAX_TASKS];

	for (uint32_t slot = 0; slot < program->slot_count; slot++)
		tasks[slot] = (struct hf_task_config){ .program_ns = HF_MAX_LIMIT_NS,
						       .commit_ns = HF_MAX_LIMIT_NS };
	for (uint32_t task = 0; task < program->task_count; task++) {
		const struct hf_task_plan *plan = &program->tasks[task];

		tasks[plan->slot] = (struct hf_task_config){
			.ranges = put_ranges(&next, &plan->spans),
			.range_count = (uint32_t)plan->spans.count,
			.trigger = plan->trigger,
			.program_ns = (uint64_t)plan->settings.watchdog,
			.commit_ns = (uint64_t)plan->settings.commit_watchdog,
			.retries = (uint32_t)plan->settings.retries,
		};
		snprintf(tasks[plan->slot].name, HF_NAME_SIZE, "%s", plan->info->name);
	}
	load->tasks = (uintptr_t)tasks;
	load->task_count = program->slot_count;
	load->retained = put_ranges(&next, &program->retained);
	load->retained_count = (uint32_t)program->retained.count;
	load->description = (uintptr_t)program->description;
	load->description_size = (uint32_t)program->description_size;
	load->size = program->layout.size;
	return load->image || load->flags & HF_LOAD_COPY ? hf_dev_load(dev, load) :
							   hf_dev_prepare(dev, load);
}

int hf_program_install(const struct hf_program *program, struct hf_dev *dev,
		       const struct hf_info *device, const uint8_t *memory, struct hf_load *load,
		       struct hf_error *error)
{
	size_t count = program->retained.count;
	uint8_t *grain = make_grain(program);
	struct hf_range *ranges;
	int err = -ENOMEM;

	for (uint32_t task = 0; task < program->task_count; task++)
		count += program->tasks[task].spans.count;
	ranges = calloc(count, sizeof(*ranges));
	load->image = (uintptr_t)memory;
	load->grain = (uintptr_t)grain;
	/* A module from before hot standby knows no tag. */
	load->tag = device->abi_version >= 2 ? program->tag : 0;
	if (ranges && grain)
		err = call_load(program, dev, ranges, load);
	free(ranges);
	free(grain);
	if (err == -ENOSPC && load->generation)
		return hf_fail(
			error, err,
			"the new retained data does not fit beside the old, as an online change needs; 'holdfast load' can take it");
	if (err == -ESHUTDOWN)
		return hf_fail(error, err, HF_GOING_DOWN);
	if (err)
		return hf_fail(error, err, "the device cannot take the program: %s",
			       strerror(-err));
	return 0;
}
