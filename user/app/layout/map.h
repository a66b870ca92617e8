/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A map as it is read back, and the rules that tool and controller share. Private to user/app/. */
#ifndef HF_APP_LAYOUT_MAP_H
#define HF_APP_LAYOUT_MAP_H

#include "app/change/placement.h"
#include "app/types/member.h"

/* Of maps and placements. */
#define HF_MAP_FORMAT 1

struct hf_map_instance {
	const char *name;
	struct hf_span span;
	uint32_t area;
};

/* Its names are the JSON's. */
struct hf_map {
	struct hf_layout layout; /* the version, the areas, and those of the new program's tasks */
	const char *owners[HF_AREAS_MAX]; /* the running program's tasks */
	struct hf_spans free[HF_AREAS_MAX];
	struct hf_map_instance *instances;
	uint32_t count;
	struct hf_index index;
};

/* Reads @json, and gives areas to the tasks of @tables. @map is to be freed after a failure too. */
int hf_map_read(struct hf_map *map, const json_t *json, const struct hf_tables *tables,
		struct hf_error *error);
void hf_map_free(struct hf_map *map);

/* Where @root goes first. That is the extension area if its task has no area. */
uint32_t hf_map_home(const struct hf_map *map, const struct hf_root *root);

bool hf_map_allows(const struct hf_map *map, const struct hf_root *root, uint32_t area);

/* The running program's instance of that name, if it lies where @root may. */
const struct hf_map_instance *hf_map_seat(const struct hf_map *map, const struct hf_root *root);

/* Appends "the globals' area", "the area of task fast" and so on. */
void hf_area_describe(const struct hf_tables *tables, const struct hf_layout *layout, uint32_t area,
		      struct hf_text *out);

/* Appends @entry, and after a failure frees the list and leaves NULL, which json_pack() refuses. */
static inline void hf_list_add(json_t **list, json_t *entry)
{
	if (json_array_append_new(*list, entry)) {
		json_decref(*list);
		*list = NULL;
	}
}

/* NULL for lack of memory. */
json_t *hf_type_json(const struct hf_type *type);

#endif
