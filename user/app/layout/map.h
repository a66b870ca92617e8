/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The map describes a running program's memory as JSON: its areas, the instances in them, and their
 * free spans. The controller writes it, and the placement of an online change
 * (app/change/placement.h) reads it back. docs/reference/online-change.md gives its members.
 *
 * Any thread may call these, but not during a scan. The caller releases the JSON that they return,
 * which is NULL if memory ran out.
 */
#ifndef HF_APP_LAYOUT_MAP_H
#define HF_APP_LAYOUT_MAP_H

#include "app/layout/layout.h"

/* The format version of maps and placements. */
#define HF_MAP_FORMAT 1

struct hf_map_instance {
	const char *name;
	struct hf_span span;
	uint32_t area;
};

json_t *hf_map_make(const struct hf_tables *tables, const struct hf_layout *layout);

/* A map that has been read back. Its names point into the JSON, which must outlive it. */
struct hf_map {
	/* only the version, the areas, and which area each new task gets */
	struct hf_layout layout;
	/* for each area, the name of the running task that has it */
	const char *owners[HF_AREAS_MAX];
	struct hf_spans free[HF_AREAS_MAX];
	struct hf_map_instance *instances;
	uint32_t count;
	struct hf_index index;
};

/*
 * Reads @json, and assigns areas to the tasks of the new program, whose tables are @tables. The
 * caller frees @map, even after a failure.
 */
int hf_map_read(struct hf_map *map, const json_t *json, const struct hf_tables *tables,
		struct hf_error *error);
void hf_map_free(struct hf_map *map);

/* Returns the area in which @root belongs, or the extension area if its task has none. */
uint32_t hf_map_own_area(const struct hf_map *map, const struct hf_root *root);

/* Returns whether @root may lie in @area, which it may in its own and in the extension area. */
bool hf_map_allows(const struct hf_map *map, const struct hf_root *root, uint32_t area);

/* Returns the running instance with @root's name, if that is in an area that @root may use. */
const struct hf_map_instance *hf_map_running_instance(const struct hf_map *map,
						      const struct hf_root *root);

/* Appends "the globals' area", "the area of task fast" and so on. */
void hf_area_describe(const struct hf_tables *tables, const struct hf_layout *layout, uint32_t area,
		      struct hf_text *out);

/* Returns hf_type_describe() of @type as a JSON string. */
json_t *hf_type_json(const struct hf_type *type);

#endif
