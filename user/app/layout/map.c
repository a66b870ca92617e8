// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Writes the map of the areas as JSON, reads it back, and assigns the areas to a new program's
 * tasks.
 */
#include "app/layout/map.h"

#include <stdlib.h>
#include <string.h>

#include "app/types/member.h"
#include "base/text/json.h"

static const char *owner_of(const struct hf_tables *tables, const struct hf_layout *layout,
			    uint32_t area)
{
	for (uint32_t i = 0; area != HF_NO_AREA && i < tables->task_count; i++)
		if (layout->task_areas[i] == area)
			return tables->tasks[i].name;
	return NULL;
}

void hf_area_describe(const struct hf_tables *tables, const struct hf_layout *layout, uint32_t area,
		      struct hf_text *out)
{
	const char *owner = owner_of(tables, layout, area);

	if (!area)
		hf_text_printf(out, "the globals' area");
	else if (area == layout->area_count)
		hf_text_printf(out, "the process image");
	else if (area + 1 == layout->area_count)
		hf_text_printf(out, "the extension area");
	else if (owner)
		hf_text_printf(out, "the area of task %s", owner);
	else
		hf_text_printf(out, "the area of a removed task");
}

json_t *hf_type_json(const struct hf_type *type)
{
	struct hf_text text = { NULL };

	hf_type_describe(type, &text);
	return hf_json_take_text(&text);
}

static json_t *describe_instance(const struct hf_tables *tables, const struct hf_root *root,
				 uint32_t offset)
{
	return json_pack("{ss so sI sI ss*}", "name", root->name, "type", hf_type_json(root->type),
			 "offset", (json_int_t)offset, "size", (json_int_t)hf_root_footprint(root),
			 "task",
			 root->kind == HF_ROOT_PROGRAM ? tables->tasks[root->task].name : NULL);
}

static void add_free(json_t **list, uint32_t start, uint32_t end)
{
	if (start < end)
		hf_json_append(list, json_pack("{sI sI}", "offset", (json_int_t)start, "size",
					       (json_int_t)end - start));
}

/* @order holds the roots' indexes, sorted by offset. */
static json_t *describe_area(const struct hf_tables *tables, const struct hf_layout *layout,
			     const uint32_t *order, uint32_t index)
{
	const char *kind = !index			  ? "globals" :
			   index + 1 < layout->area_count ? "task" :
							    "extension";
	const struct hf_area *area = &layout->areas[index];
	json_t *instances = json_array(), *holes = json_array();
	uint32_t next = area->start, used = 0;

	for (uint32_t i = 0; i < tables->root_count; i++) {
		const struct hf_root *root = &tables->roots[order[i]];
		uint32_t offset = layout->at[order[i]];

		if (offset - area->start >= area->size)
			continue;
		add_free(&holes, next, offset);
		hf_json_append(&instances, describe_instance(tables, root, offset));
		next = offset + hf_root_footprint(root);
		used += hf_root_footprint(root);
	}
	add_free(&holes, next, area->start + area->size);
	return json_pack("{ss ss* sI sI sI so so}", "kind", kind, "task",
			 owner_of(tables, layout, index), "offset", (json_int_t)area->start, "size",
			 (json_int_t)area->size, "used", (json_int_t)used, "instances", instances,
			 "free", holes);
}

json_t *hf_map_make(const struct hf_tables *tables, const struct hf_layout *layout)
{
	uint32_t *order = hf_layout_order(layout, tables);
	json_t *areas;

	if (!order)
		return NULL;
	areas = json_array();
	for (uint32_t i = 0; i < layout->area_count; i++)
		hf_json_append(&areas, describe_area(tables, layout, order, i));
	free(order);
	return json_pack("{si sI so}", "format", HF_MAP_FORMAT, "version",
			 (json_int_t)layout->version, "areas", areas);
}

static struct hf_span read_span(struct hf_reader *reader, const json_t *object, uint32_t start,
				uint32_t end)
{
	uint32_t offset = hf_member_integer(reader, object, "offset", start, end);

	return (struct hf_span){ offset, offset + hf_member_integer(reader, object, "size", 0,
								    end - offset) };
}

static void read_area(struct hf_reader *reader, const json_t *object, struct hf_map *map)
{
	struct hf_span span = read_span(reader, object, HF_IMAGE_END, HF_OFFSET_MAX);
	uint32_t area = map->layout.area_count++;
	const json_t *entry;
	size_t i;

	map->layout.areas[area] = (struct hf_area){ span.start, span.end - span.start };
	if (hf_member_present(object, "task"))
		map->owners[area] = hf_member_name(reader, object, "task");
	json_array_foreach(json_object_get(object, "instances"), i, entry)
		map->instances[map->count++] = (struct hf_map_instance){
			hf_member_name(reader, entry, "name"),
			read_span(reader, entry, span.start, span.end),
			area,
		};
	json_array_foreach(json_object_get(object, "free"), i, entry) {
		struct hf_span hole = read_span(reader, entry, span.start, span.end);

		if (hf_spans_add(&map->free[area], hole.start, hole.end))
			reader->status = hf_fail_memory(reader->error);
	}
	hf_spans_merge(&map->free[area], 0);
}

static const struct hf_map_instance *find_running(const struct hf_map *map,
						  const struct hf_root *root)
{
	return hf_index_find(&map->index, root->name, strlen(root->name));
}

/*
 * Returns the unassigned area that holds the most bytes of @task's instances, so that renaming a
 * task moves nothing. If none holds any, returns the largest.
 */
static uint32_t best_free_area(const struct hf_map *map, const struct hf_tables *tables,
			       uint32_t task)
{
	const struct hf_task_info *info = &tables->tasks[task];
	uint64_t scores[HF_AREAS_MAX] = { 0 };
	uint32_t best = HF_NO_AREA;

	for (uint32_t i = 0; i < info->program_count; i++) {
		const struct hf_map_instance *old =
			find_running(map, &tables->roots[info->programs[i]]);

		if (old)
			scores[old->area] +=
				(uint64_t)HF_OFFSET_MAX * (old->span.end - old->span.start);
	}
	for (uint32_t area = 1; area + 1 < map->layout.area_count; area++) {
		scores[area] += map->layout.areas[area].size;
		if (!owner_of(tables, &map->layout, area) &&
		    (best == HF_NO_AREA || scores[area] > scores[best]))
			best = area;
	}
	return best;
}

static bool has_instance_in(const struct hf_map *map, const struct hf_tables *tables, uint32_t task,
			    uint32_t area)
{
	for (uint32_t i = 0; i < tables->tasks[task].program_count; i++) {
		const struct hf_map_instance *old =
			find_running(map, &tables->roots[tables->tasks[task].programs[i]]);

		if (old && old->area == area)
			return true;
	}
	return false;
}

/* A task keeps the area of the running task with its name. The others share what is left. */
static void assign_areas(struct hf_map *map, const struct hf_tables *tables)
{
	uint32_t *areas = map->layout.task_areas;

	for (uint32_t task = 0; task < tables->task_count; task++)
		for (uint32_t area = 1; area + 1 < map->layout.area_count; area++)
			if (map->owners[area] &&
			    !strcasecmp(map->owners[area], tables->tasks[task].name))
				areas[task] = area;

	/* Renamed tasks choose before new ones. */
	for (int new_tasks_too = false; new_tasks_too <= true; new_tasks_too++) {
		for (uint32_t task = 0; task < tables->task_count; task++) {
			uint32_t area = best_free_area(map, tables, task);

			if (areas[task] == HF_NO_AREA &&
			    (new_tasks_too || has_instance_in(map, tables, task, area)))
				areas[task] = area;
		}
	}
}

int hf_map_read(struct hf_map *map, const json_t *json, const struct hf_tables *tables,
		struct hf_error *error)
{
	const json_t *areas = json_object_get(json, "areas"), *area;
	struct hf_reader reader = { .error = error };
	size_t count = 0, i;

	memset(map, 0, sizeof(*map));
	hf_member_integer(&reader, json, "format", 1, HF_MAP_FORMAT);
	map->layout.version = hf_member_integer(&reader, json, "version", INT64_MIN, INT64_MAX);
	hf_reader_require(&reader,
			  json_array_size(areas) >= 2 && json_array_size(areas) <= HF_AREAS_MAX,
			  "it does not have from 2 to %d areas", HF_AREAS_MAX);
	json_array_foreach(areas, i, area)
		count += json_array_size(json_object_get(area, "instances"));
	map->instances = calloc(count + 1, sizeof(*map->instances));
	if (!map->instances)
		return hf_fail_memory(error);
	for (i = 0; !reader.status && i < json_array_size(areas); i++)
		read_area(&reader, json_array_get(areas, i), map);
	if (!reader.status)
		reader.status = hf_index_build(&map->index, map->instances, map->count,
					       sizeof(*map->instances), error);
	if (reader.status)
		return hf_fail_within(error, reader.status, "cannot read the map of the areas");
	assign_areas(map, tables);
	return 0;
}

void hf_map_free(struct hf_map *map)
{
	hf_index_free(&map->index);
	free(map->instances);
	for (uint32_t i = 0; i < HF_AREAS_MAX; i++)
		hf_spans_free(&map->free[i]);
}

uint32_t hf_map_own_area(const struct hf_map *map, const struct hf_root *root)
{
	if (root->kind != HF_ROOT_PROGRAM)
		return 0;
	if (map->layout.task_areas[root->task] == HF_NO_AREA)
		return map->layout.area_count - 1;
	return map->layout.task_areas[root->task];
}

bool hf_map_allows(const struct hf_map *map, const struct hf_root *root, uint32_t area)
{
	return area == hf_map_own_area(map, root) || area + 1 == map->layout.area_count;
}

const struct hf_map_instance *hf_map_running_instance(const struct hf_map *map,
						      const struct hf_root *root)
{
	const struct hf_map_instance *old = find_running(map, root);

	return old && hf_map_allows(map, root, old->area) ? old : NULL;
}
