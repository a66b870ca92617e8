/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Where a task is in its program. All of this reads the daemon's memory, and so runs on the task's
 * own thread. Names are copied at once: by the time of a report, the program may be another.
 */
#ifndef HF_TRACE_BPF_LOCATIONS_H
#define HF_TRACE_BPF_LOCATIONS_H

#include "trace/bpf/accounting.h"

struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 2048);
	__type(key, struct hf_place_key);
	__type(value, struct hf_place);
} places SEC(".maps");

static const struct hf_place nameless;

/* 0 if it cannot be read. */
static __always_inline __u64 read_number(__u64 address, __u32 width)
{
	__u64 value = 0;

	if (width == sizeof(value))
		bpf_probe_read_user(&value, sizeof(value), (const void *)address);
	else
		bpf_probe_read_user(&value, sizeof(__u32), (const void *)address);
	return value;
}

static __always_inline __u64 read_cell(const struct hf_beacon_column *column, __u64 row)
{
	if (row >= column->count)
		return 0;
	return read_number(column->first + row * column->stride, column->width);
}

#define read_text(buffer, address) \
	bpf_probe_read_user_str(buffer, sizeof(buffer), (const void *)(address))

__noinline int move_to(__u32 index, __u32 root, __u32 site)
{
	struct task *task = task_at(index);
	const struct hf_beacon *beacon = &task->beacon;
	struct hf_place_key key = { task->id.run, HF_PLACE(root, site) };
	struct hf_place *place;

	task->place = key.place;
	if (key.place == task->named_place)
		return 0;
	task->named_place = key.place;
	if (bpf_map_lookup_elem(&places, &key))
		return 0;
	bpf_map_update_elem(&places, &key, &nameless, BPF_NOEXIST);
	place = bpf_map_lookup_elem(&places, &key);
	if (!place)
		return 0;
	read_text(place->instance, read_cell(&beacon->root_names, root));
	if (site) {
		read_text(place->pou, read_cell(&beacon->site_pous, site));
		read_text(place->file, read_cell(&beacon->site_files, site));
		place->line = read_cell(&beacon->site_lines, site);
	}
	return 0;
}

/* Before the first instance and after the last, the place stays what it was. */
__noinline int sample(__u32 index)
{
	const struct hf_beacon *beacon = &task_at(index)->beacon;
	__u32 root, site;

	if (bpf_probe_read_user(&root, sizeof(root), (const void *)beacon->root) ||
	    root >= beacon->root_names.count)
		return 0;
	site = read_number(beacon->site, sizeof(site));
	return move_to(index, root, site >> HF_PLACE_BITS ? 0 : site);
}

#endif
