// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Copying in what a struct hf_load says about a data memory, and checking all of it. */
#include "describe.h"

#define MIN_CHECKPOINT_NS 1000000ull

int hf_range_list_fetch(struct hf_range_list *ranges, u64 from, u32 count, u32 limit, u32 unit)
{
	u32 end = 0;
	int err;

	*ranges = (struct hf_range_list){ .count = count };
	if (count > HF_MAX_RANGES)
		return -EINVAL;
	if (!count)
		return 0;
	ranges->at = hf_host_alloc(count * sizeof(*ranges->at));
	if (!ranges->at)
		return -ENOMEM;
	err = hf_host_copy_in(ranges->at, from, count * sizeof(*ranges->at));
	if (err)
		return err;

	for (u32 i = 0; i < count; i++) {
		u32 offset = ranges->at[i].offset, size = ranges->at[i].size;

		if (offset < end || offset >= limit || !size || size > limit - offset ||
		    (offset | size) % unit)
			return -EINVAL;
		end = offset + size;
		ranges->bytes += size;
	}
	return 0;
}

static int add_task(struct hf_memory *memory, const struct hf_task_config *task)
{
	struct hf_range_list ranges;
	int err;

	if (!hf_is_zero(task->reserved, sizeof(task->reserved)) || task->name[HF_NAME_SIZE - 1] ||
	    task->trigger >= memory->size || task->retries > HF_MAX_RETRIES ||
	    !hf_limit_is_valid(task->program_ns) || !hf_limit_is_valid(task->commit_ns))
		return -EINVAL;
	err = hf_range_list_fetch(&ranges, task->ranges, task->range_count, memory->size, 1);
	if (!err)
		err = hf_memory_add_task(memory, ranges.at, ranges.count, task->trigger);
	hf_host_free(ranges.at);
	return err;
}

static int fetch_retention(struct hf_memory *memory, const struct hf_load *args)
{
	struct hf_range_list ranges;
	int err;

	memory->description_size = args->description_size;
	memory->description = hf_host_alloc(args->description_size + 1ul);
	if (!memory->description)
		return -ENOMEM;
	err = hf_host_copy_in(memory->description, args->description, args->description_size);
	if (err)
		return err;

	err = hf_range_list_fetch(&ranges, args->retained, args->retained_count, args->size,
				  HF_WORD);
	if (!err)
		err = hf_memory_retain(memory, ranges.at, ranges.count);
	hf_host_free(ranges.at);
	return err;
}

int hf_load_fetch_grain(struct hf_memory *memory, u64 map)
{
	u32 size = hf_page_size(memory);

	for (u32 page = 0; page < memory->page_count; page++) {
		u8 *grain = memory->pages[page].grain;

		if (!grain)
			continue;
		if (hf_host_copy_in(grain, map + (u64)page * size, size))
			return -EFAULT;
		for (u32 i = 0; i < size; i++)
			if (grain[i] > HF_GRAIN_BITS)
				return -EINVAL;
	}
	return 0;
}

bool hf_load_is_valid(const struct hf_core *core, const struct hf_load *args)
{
	return hf_is_zero(args->reserved, sizeof(args->reserved)) && args->size &&
	       args->size <= HF_MAX_MEMORY &&
	       !(args->size & ((1u << core->board.page_shift) - 1)) && args->task_count &&
	       args->task_count <= HF_MAX_TASKS && args->description_size <= HF_MAX_DESCRIPTION &&
	       (!args->checkpoint_ns || (args->checkpoint_ns >= MIN_CHECKPOINT_NS &&
					 args->checkpoint_ns <= HF_MAX_LIMIT_NS));
}

int hf_load_fetch_layout(struct hf_memory *memory, struct hf_task_config *tasks,
			 const struct hf_load *args)
{
	int err = hf_host_copy_in(tasks, args->tasks, args->task_count * sizeof(*tasks));

	if (!err)
		err = fetch_retention(memory, args);
	for (u32 task = 0; !err && task < args->task_count; task++)
		err = add_task(memory, &tasks[task]);
	return err;
}
