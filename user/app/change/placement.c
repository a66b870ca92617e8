// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Places a new program's instances in the map of the running one, and checks such a placement.
 *
 * Space that the change frees is not reused, because the old program runs there until the switch. A
 * placement reaches the controller from a client, so the check trusts nothing in it.
 */
#include "app/change/placement.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "app/types/member.h"
#include "base/macros.h"
#include "base/text/json.h"

/*
 * Returns the offset that @root has in the running program if it can stay there, and otherwise 0.
 * If it has grown, it takes the free space that follows it.
 */
static uint32_t keep_in_place(struct hf_map *map, const struct hf_root *root)
{
	const struct hf_map_instance *old = hf_map_running_instance(map, root);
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

/* Takes @size bytes from the first free span that has them. Returns their offset, or 0. */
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

static void describe_free_space(const struct hf_map *map, const struct hf_tables *tables,
				uint32_t area, struct hf_text *out)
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

static int fail_no_space(const struct hf_map *map, const struct hf_tables *tables,
			 const struct hf_root *root, struct hf_error *error)
{
	uint32_t own_area = hf_map_own_area(map, root), extension = map->layout.area_count - 1;
	struct hf_text text = { NULL };

	if (own_area == extension)
		hf_text_printf(&text, "task %s has no area", tables->tasks[root->task].name);
	else
		describe_free_space(map, tables, own_area, &text);
	hf_text_printf(&text, " and ");
	describe_free_space(map, tables, extension, &text);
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
	/* Existing instances come first, so that one which grows gets the space after it. */
	for (uint32_t i = 0; i < tables->root_count; i++)
		if (tables->roots[i].kind != HF_ROOT_LOCATED)
			at[i] = keep_in_place(map, &tables->roots[i]);

	for (uint32_t i = 0; i < tables->root_count; i++) {
		const struct hf_root *root = &tables->roots[i];
		uint32_t size = hf_root_footprint(root);

		if (root->kind == HF_ROOT_LOCATED)
			continue;
		if (!at[i])
			at[i] = first_fit(&map->free[hf_map_own_area(map, root)], size);
		if (!at[i])
			at[i] = first_fit(&map->free[map->layout.area_count - 1], size);
		if (!at[i])
			return fail_no_space(map, tables, root, error);
		hf_json_append(list, json_pack("{ss sI}", "name", root->name, "offset",
					       (json_int_t)at[i]));
	}
	return 0;
}

int hf_placement_make(const json_t *map, const struct hf_tables *tables, json_t **placement,
		      struct hf_error *error)
{
	uint32_t *at = calloc(tables->root_count + 1, sizeof(*at));
	json_t *list = json_array();
	struct hf_map parsed;
	int ret = hf_map_read(&parsed, map, tables, error);

	if (!ret)
		ret = at ? place(&parsed, tables, at, &list, error) : hf_fail_memory(error);
	if (!ret) {
		*placement = json_pack("{si sI sO}", "format", HF_MAP_FORMAT, "version",
				       (json_int_t)parsed.layout.version, "instances", list);
		ret = *placement ? 0 : hf_fail_memory(error);
	}
	json_decref(list);
	hf_map_free(&parsed);
	free(at);
	return ret;
}

struct check {
	struct hf_reader reader;
	const struct hf_tables *tables;
	struct hf_layout *layout;
	struct hf_map map;
};

static void check_area(struct check *check, const struct hf_root *root, struct hf_span span)
{
	uint32_t area = hf_layout_area_at(check->layout, span.start);
	struct hf_text name = { NULL };

	hf_reader_require(&check->reader,
			  area < check->layout->area_count &&
				  area == hf_layout_area_at(check->layout, span.end - 1),
			  "%s at %" PRIu32 " is out of range: its %" PRIu32
			  " bytes do not lie within one area",
			  root->name, span.start, span.end - span.start);
	if (check->reader.status || hf_map_allows(&check->map, root, area))
		return;
	hf_area_describe(check->tables, check->layout, area, &name);
	hf_reader_require(&check->reader, false, "%s at %" PRIu32 " is in %s, which is not its own",
			  root->name, span.start, hf_text_get(&name));
	hf_text_free(&name);
}

static void check_against_running(struct check *check, const struct hf_root *root,
				  struct hf_span span)
{
	const struct hf_map_instance *running = hf_map_running_instance(&check->map, root);

	if (running && span.end - span.start <= running->span.end - running->span.start) {
		hf_reader_require(&check->reader, span.start == running->span.start,
				  "%s has not grown, so it must stay at %" PRIu32, root->name,
				  running->span.start);
		return;
	}
	for (uint32_t i = 0; i < check->map.count; i++) {
		const struct hf_map_instance *old = &check->map.instances[i];

		hf_reader_require(&check->reader,
				  span.end <= old->span.start || old->span.end <= span.start ||
					  !strcasecmp(old->name, root->name),
				  "%s at %" PRIu32 " overlaps %s, which is in use", root->name,
				  span.start, old->name);
	}
}

static void check_entry(struct check *check, const json_t *entry)
{
	struct hf_reader *reader = &check->reader;
	const char *name = hf_member_name(reader, entry, "name");
	int64_t offset = hf_member_integer(reader, entry, "offset", INT64_MIN, INT64_MAX);
	const struct hf_root *root = hf_tables_root(check->tables, name, strlen(name));
	struct hf_span span;
	uint32_t *at;

	hf_reader_require(reader, root && root->kind != HF_ROOT_LOCATED,
			  "the application has no instance '%.200s' to place", name);
	if (!root || reader->status)
		return;
	at = &check->layout->at[root - check->tables->roots];
	hf_reader_require(reader, !*at, "%s is placed twice", name);
	hf_reader_require(reader, offset >= 0 && offset < check->layout->size,
			  "%s at %" PRId64 " is out of range: the memory has %" PRIu32 " bytes",
			  name, offset, check->layout->size);
	hf_reader_require(reader, offset % HF_ROOT_ALIGN == 0,
			  "%s at %" PRId64 " is misaligned: it must start at a multiple of %u",
			  name, offset, HF_ROOT_ALIGN);
	*at = offset;
	span = (struct hf_span){ *at, *at + hf_root_footprint(root) };
	check_area(check, root, span);
	check_against_running(check, root, span);
}

/* Checks that every root has a place, and that no two overlap. */
static void check_together(struct check *check)
{
	const struct hf_root *roots = check->tables->roots;
	uint32_t count = check->tables->root_count, *at = check->layout->at, *order;

	for (uint32_t i = 0; i < count; i++) {
		if (roots[i].kind == HF_ROOT_LOCATED)
			at[i] = roots[i].image_offset;
		hf_reader_require(&check->reader, at[i], "it is incomplete: %s has no place",
				  roots[i].name);
	}
	order = hf_layout_order(check->layout, check->tables);
	if (!order) {
		check->reader.status = hf_fail_memory(check->reader.error);
		return;
	}
	for (uint32_t i = 1; i < count; i++) {
		uint32_t low = order[i - 1], high = order[i];

		hf_reader_require(&check->reader,
				  roots[low].kind == HF_ROOT_LOCATED ||
					  at[low] + hf_root_footprint(&roots[low]) <= at[high],
				  "%s at %" PRIu32 " overlaps %s at %" PRIu32, roots[high].name,
				  at[high], roots[low].name, at[low]);
	}
	free(order);
}

static int check_placement(struct check *check, const json_t *placement)
{
	const json_t *list = json_object_get(placement, "instances");
	struct hf_reader *reader = &check->reader;
	int64_t version;

	hf_member_integer(reader, placement, "format", 1, HF_MAP_FORMAT);
	version = hf_member_integer(reader, placement, "version", INT64_MIN, INT64_MAX);
	hf_reader_require(reader, json_is_array(list), "'instances' is not a list");
	if (!reader->status && version != check->map.layout.version)
		reader->status = hf_fail(
			reader->error, -ESTALE,
			"it is stale: the program was loaded or changed after its map was made");
	for (size_t i = 0; !reader->status && i < json_array_size(list); i++)
		check_entry(check, json_array_get(list, i));
	check_together(check);
	if (reader->status)
		hf_error_prefix(reader->error, "the placement is refused");
	return reader->status;
}

/* Starts @layout as the next version of @old, with the same areas and all offsets zero. */
static int start_next_layout(struct hf_layout *layout, const struct hf_tables *tables,
			     const struct hf_layout *old, struct hf_error *error)
{
	*layout = *old;
	layout->version++;
	layout->end = layout->size + roundup(tables->stack, HF_AREA_ALIGN);
	layout->at = calloc(tables->root_count + 1, sizeof(*layout->at));
	return layout->at ? 0 : hf_fail_memory(error);
}

int hf_placement_accept(struct hf_layout *layout, const struct hf_tables *tables,
			const json_t *placement, const struct hf_tables *old_tables,
			const struct hf_layout *old_layout, struct hf_error *error)
{
	struct check check = { .reader.error = error, .tables = tables, .layout = layout };
	json_t *map = hf_map_make(old_tables, old_layout);
	int ret = start_next_layout(layout, tables, old_layout, error);

	if (!ret)
		ret = map ? hf_map_read(&check.map, map, tables, error) : hf_fail_memory(error);
	if (!ret) {
		memcpy(layout->task_areas, check.map.layout.task_areas, sizeof(layout->task_areas));
		ret = check_placement(&check, placement);
	}
	if (ret)
		hf_layout_free(layout);
	hf_map_free(&check.map);
	json_decref(map);
	return ret;
}

int hf_layout_for_change(struct hf_layout *layout, const struct hf_tables *tables,
			 const struct hf_layout *previous, const struct hf_tables *old_tables,
			 const struct hf_layout *old_layout, struct hf_error *error)
{
	json_t *map = hf_map_make(old_tables, old_layout), *placement = NULL;
	int ret = map ? hf_placement_make(map, tables, &placement, error) : hf_fail_memory(error);

	layout->at = NULL;
	if (!ret)
		ret = hf_placement_accept(layout, tables, placement, old_tables, old_layout, error);
	json_decref(placement);
	json_decref(map);
	if (ret != -ENOSPC || !previous)
		return ret;

	ret = start_next_layout(layout, tables, old_layout, error);
	if (ret)
		return ret;
	memcpy(layout->at, previous->at, tables->root_count * sizeof(*layout->at));
	memcpy(layout->task_areas, previous->task_areas, sizeof(layout->task_areas));
	return 0;
}
