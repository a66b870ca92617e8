/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Finds where a task is in its program, through the beacon that the daemon publishes
 * (include/holdfast/beacon.h). This reads the daemon's memory, so it must run on the task's own
 * thread. The names are copied to a map at once, because the program may have changed by the time
 * of a report.
 */
#ifndef HF_TRACE_BPF_LOCATIONS_H
#define HF_TRACE_BPF_LOCATIONS_H

#include "trace/bpf/accounting.h"

struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 2048);
	__type(key, struct hf_location_key);
	__type(value, struct hf_location);
} locations SEC(".maps");

static const struct hf_location empty_location;

/* Returns the number at @address in the daemon, or 0 if it cannot be read. */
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

/* Sets the task's location, and copies its names to the map if they are not there yet. */
__noinline int set_location(__u32 index, __u32 root, __u32 site)
{
	struct task *task = task_at(index);
	const struct hf_beacon *beacon = &task->beacon;
	struct hf_location_key key = { task->id.run, HF_LOCATION(root, site) };
	struct hf_location *location;

	task->location = key.location;
	if (key.location == task->named_location)
		return 0;
	task->named_location = key.location;
	if (bpf_map_lookup_elem(&locations, &key))
		return 0;
	bpf_map_update_elem(&locations, &key, &empty_location, BPF_NOEXIST);
	location = bpf_map_lookup_elem(&locations, &key);
	if (!location)
		return 0;
	read_text(location->instance, read_cell(&beacon->root_names, root));
	if (site) {
		read_text(location->pou, read_cell(&beacon->site_pous, site));
		read_text(location->file, read_cell(&beacon->site_files, site));
		location->line = read_cell(&beacon->site_lines, site);
	}
	return 0;
}

/* Updates the task's location. Outside any program instance, the last location is kept. */
__noinline int sample(__u32 index)
{
	const struct hf_beacon *beacon = &task_at(index)->beacon;
	__u32 root, site;

	if (bpf_probe_read_user(&root, sizeof(root), (const void *)beacon->root) ||
	    root >= beacon->root_names.count)
		return 0;
	site = read_number(beacon->site, sizeof(site));
	return set_location(index, root, site >> HF_LOCATION_BITS ? 0 : site);
}

#endif
