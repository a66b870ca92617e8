// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The status, the event log and the memory areas, as the page shows them. */
#include <inttypes.h>

#include "app/layout/map.h"
#include "base/socket/channel.h"
#include "services/web/web.h"

#define EVENTS_MAX    200
#define INSTANCES_MAX 100

int hf_web_status(struct hf_controller *controller, const struct hf_web_request *request,
		  json_t *out, struct hf_error *error)
{
	json_t *status = hf_controller_status(controller, error);

	if (!status)
		return -EIO;
	json_object_update(out, status);
	json_decref(status);
	/* These tell the page when to ask again for the rest. JavaScript has no 64-bit numbers. */
	json_object_set_new(out, "logged", json_integer(hf_controller_log(controller)->logged));
	if (request->symbols.tables)
		json_object_set_new(out, "layout",
				    json_sprintf("%" PRId64, request->symbols.layout->version));
	return 0;
}

int hf_web_log(struct hf_controller *controller, const struct hf_web_request *request, json_t *out,
	       struct hf_error *error)
{
	size_t damaged;
	json_t *events = hf_log_read(hf_controller_log(controller), &damaged),
	       *newest = json_array();
	size_t total = json_array_size(events);

	(void)request;
	for (size_t i = 1; i <= total && i <= EVENTS_MAX; i++)
		json_array_append(newest, json_array_get(events, total - i));
	json_decref(events);
	json_object_set_new(out, "total", json_integer((json_int_t)total));
	json_object_set_new(out, "damaged", json_integer((json_int_t)damaged));
	return json_object_set_new(out, "events", newest) ? hf_fail_memory(error) : 0;
}

/* Unlike the map for a change, this stays small however many roots there are. */
static json_t *describe_area(const struct hf_tables *tables, const struct hf_layout *layout,
			     uint32_t index)
{
	const struct hf_area *area = &layout->areas[index];
	json_t *instances = json_array(), *json;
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
	json = json_pack("{ss si si si si so}", "name", hf_text_get(&name), "offset", area->start,
			 "size", area->size, "used", used, "count", count, "instances", instances);
	hf_text_free(&name);
	return json;
}

int hf_web_areas(struct hf_controller *controller, const struct hf_web_request *request,
		 json_t *out, struct hf_error *error)
{
	const struct hf_symbols *symbols = &request->symbols;
	json_t *areas = json_array();

	(void)controller;
	for (uint32_t i = 0; i < symbols->layout->area_count; i++)
		json_array_append_new(areas, describe_area(symbols->tables, symbols->layout, i));
	return json_object_set_new(out, "areas", areas) ? hf_fail_memory(error) : 0;
}
