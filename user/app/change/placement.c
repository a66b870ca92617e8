// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The tool's step: finds a place for each instance, from the map alone. What the change frees is
 * not used, because the old program runs there until the switch.
 */
#include <inttypes.h>
#include <stdlib.h>

#include "app/layout/map.h"
#include "base/macros.h"

/* Each of these takes the room that it finds, and returns the offset, or 0. */
static uint32_t stay(struct hf_map *map, const struct hf_root *root)
{
	const struct hf_map_instance *old = hf_map_seat(map, root);
	struct hf_spans *holes;
	uint32_t end;
	size_t i;

	if (!old)
		return 0;
	end = old->span.start + hf_root_footprint(root);
	if (end <= old->span.end)
		return old->span.start;
	holes = &map->free[old->area];
	i = hf_spans_find(holes, old->span.end);
	if (i == holes->count || holes->items[i].start != old->span.end ||
	    holes->items[i].end < end)
		return 0;
	holes->items[i].start = end;
	return old->span.start;
}

static uint32_t first_fit(struct hf_spans *holes, uint32_t size)
{
	for (size_t i = 0; i < holes->count; i++) {
		struct hf_span *hole = &holes->items[i];

		if (hole->end - hole->start >= size) {
			hole->start += size;
			return hole->start - size;
		}
	}
	return 0;
}

static void describe_room(const struct hf_map *map, const struct hf_tables *tables, uint32_t area,
			  struct hf_text *out)
{
	const struct hf_spans *holes = &map->free[area];
	uint32_t largest = 0;

	for (size_t i = 0; i < holes->count; i++)
		largest = MAX(largest, holes->items[i].end - holes->items[i].start);
	hf_area_describe(tables, &map->layout, area, out);
	hf_text_printf(out, " has %zu free", hf_spans_bytes(holes));
	if (largest < hf_spans_bytes(holes))
		hf_text_printf(out, " (%" PRIu32 " in one piece)", largest);
}

static int no_room(const struct hf_map *map, const struct hf_tables *tables,
		   const struct hf_root *root, struct hf_error *error)
{
	uint32_t home = hf_map_home(map, root), extension = map->layout.area_count - 1;
	struct hf_text text = { NULL };

	if (home == extension)
		hf_text_printf(&text, "task %s has no area", tables->tasks[root->task].name);
	else
		describe_room(map, tables, home, &text);
	hf_text_printf(&text, " and ");
	describe_room(map, tables, extension, &text);
	hf_error_set(error,
		     "there is no room for %s: it needs %" PRIu32
		     " bytes, but %s; 'holdfast load' lays the memory out anew",
		     root->name, hf_root_footprint(root), hf_text_get(&text));
	hf_text_free(&text);
	return -ENOSPC;
}

static int place(struct hf_map *map, const struct hf_tables *tables, uint32_t *at, json_t **list,
		 struct hf_error *error)
{
	/* What grows has the first claim on the room after it. */
	for (uint32_t i = 0; i < tables->root_count; i++)
		if (tables->roots[i].kind != HF_ROOT_LOCATED)
			at[i] = stay(map, &tables->roots[i]);

	for (uint32_t i = 0; i < tables->root_count; i++) {
		const struct hf_root *root = &tables->roots[i];
		uint32_t size = hf_root_footprint(root);

		if (root->kind == HF_ROOT_LOCATED)
			continue;
		if (!at[i])
			at[i] = first_fit(&map->free[hf_map_home(map, root)], size);
		if (!at[i])
			at[i] = first_fit(&map->free[map->layout.area_count - 1], size);
		if (!at[i])
			return no_room(map, tables, root, error);
		hf_list_add(list,
			    json_pack("{ss sI}", "name", root->name, "offset", (json_int_t)at[i]));
	}
	return 0;
}

int hf_placement_make(const json_t *map, const struct hf_tables *tables, json_t **placement,
		      struct hf_error *error)
{
	uint32_t *at = calloc(tables->root_count + 1, sizeof(*at));
	json_t *list = json_array();
	struct hf_map room;
	int ret = hf_map_read(&room, map, tables, error);

	if (!ret)
		ret = at ? place(&room, tables, at, &list, error) : hf_fail_memory(error);
	if (!ret) {
		*placement = json_pack("{si sI sO}", "format", HF_MAP_FORMAT, "version",
				       (json_int_t)room.layout.version, "instances", list);
		ret = *placement ? 0 : hf_fail_memory(error);
	}
	json_decref(list);
	hf_map_free(&room);
	free(at);
	return ret;
}
