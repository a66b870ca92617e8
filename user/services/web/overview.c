// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The web views /api/status, /api/log and /api/areas: the controller's status, the newest events of
 * its log, and how full its memory areas are.
 */
#include <inttypes.h>

#include "app/layout/map.h"
#include "base/text/json.h"
#include "services/web/web.h"

#define EVENTS_MAX    200
#define INSTANCES_MAX 100

int hf_web_status(const struct hf_web_request *request, json_t *out, struct hf_error *error)
{
	json_t *status = hf_controller_status(request->controller, error);

	if (!status)
		return -EIO;
	json_object_update(out, status);
	json_decref(status);
	/*
	 * The page fetches the log and the variables again when these two change. The version of
	 * the layout is a string, because JavaScript has no 64-bit integers.
	 */
	json_object_set_new(out, "logged",
			    json_integer(hf_controller_log(request->controller)->logged));
	if (request->symbols.tables)
		json_object_set_new(out, "layout",
				    json_sprintf("%" PRId64, request->symbols.layout->version));
	return 0;
}

int hf_web_log(const struct hf_web_request *request, json_t *out, struct hf_error *error)
{
	size_t damaged;
	json_t *events = hf_log_read(hf_controller_log(request->controller), &damaged);
	json_t *newest = json_array();
	size_t total = json_array_size(events);

	for (size_t i = 1; i <= total && i <= EVENTS_MAX; i++)
		json_array_append(newest, json_array_get(events, total - i));
	json_decref(events);
	json_object_set_new(out, "total", json_integer((json_int_t)total));
	json_object_set_new(out, "damaged", json_integer((json_int_t)damaged));
	return json_object_set_new(out, "events", newest) ? hf_fail_memory(error) : 0;
}

/* Describes area @index. At most INSTANCES_MAX instances are listed, so the reply stays small. */
static json_t *describe_area(const struct hf_tables *tables, const struct hf_layout *layout,
			     uint32_t index)
{
	const struct hf_area *area = &layout->areas[index];
	json_t *instances = json_array();
	struct hf_text name = { 0 };
	uint32_t used = 0, count = 0;

	for (uint32_t i = 0; i < tables->root_count; i++) {
		uint32_t offset = layout->at[i] - area->start, size;

		if (offset >= area->size)
			continue;
		size = hf_root_footprint(&tables->roots[i]);
		used += size;
		if (count++ < INSTANCES_MAX)
			json_array_append_new(instances,
					      json_pack("{ss si si}", "name", tables->roots[i].name,
							"offset", offset, "size", size));
	}
	hf_area_describe(tables, layout, index, &name);
	return json_pack("{so si si si si so}", "name", hf_json_take_text(&name), "offset",
			 area->start, "size", area->size, "used", used, "count", count, "instances",
			 instances);
}

int hf_web_areas(const struct hf_web_request *request, json_t *out, struct hf_error *error)
{
	const struct hf_symbols *symbols = &request->symbols;
	json_t *areas = json_array();

	for (uint32_t i = 0; i < symbols->layout->area_count; i++)
		json_array_append_new(areas, describe_area(symbols->tables, symbols->layout, i));
	return json_object_set_new(out, "areas", areas) ? hf_fail_memory(error) : 0;
}
