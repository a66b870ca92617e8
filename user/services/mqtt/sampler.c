// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Samples groups of variables for MQTT, and decides which values to publish. A value is compared
 * with the one last posted, not the one last sampled, so a slow drift is published too.
 */
#include <stdlib.h>
#include <string.h>

#include "app/values/value_json.h"
#include "base/assert.h"
#include "base/clock.h"
#include "base/macros.h"
#include "services/mqtt/sampler.h"

/* The size of a variable is limited, because the main thread has to turn it into text. */
#define VARIABLE_MAX (64u << 10)

/* A point is one variable of the group. */
struct hf_mqtt_point {
	const struct hf_type *type; /* NULL if the variable cannot be published */
	uint32_t offset;
	uint8_t *posted; /* a copy of the value that was last posted */
};

static int bind_point(struct hf_mqtt_point *point, const struct hf_symbols *symbols,
		      const char *name, struct hf_lines *problems)
{
	struct hf_variable variable;
	struct hf_error error;
	int err = hf_name_resolve(symbols->tables, symbols->layout, name, &variable, &error);

	if (!err && variable.type->size > VARIABLE_MAX)
		err = hf_fail(&error, -E2BIG, "it is larger than %u KiB", VARIABLE_MAX >> 10);
	if (!err && !variable.type->size)
		err = hf_fail(&error, -ENODATA, "it has no data");
	if (err)
		return hf_lines_add(problems, "cannot publish %s: %s", name, error.text);
	point->posted = malloc(variable.type->size);
	point->type = variable.type;
	point->offset = variable.offset;
	return point->posted ? 0 : -ENOMEM;
}

int hf_mqtt_sampler_bind(struct hf_mqtt_sampler *sampler, const struct hf_symbols *symbols,
			 struct hf_lines *problems)
{
	const struct hf_lines *names = &sampler->group->names;
	int err = 0;

	hf_mqtt_sampler_unbind(sampler);
	hf_mqtt_sampler_restart(sampler);
	if (!names->count)
		return 0;
	sampler->points = calloc(names->count, sizeof(*sampler->points));
	if (!sampler->points)
		return -ENOMEM;
	for (size_t i = 0; !err && i < names->count; i++) {
		struct hf_mqtt_point *point = &sampler->points[i];

		err = bind_point(point, symbols, names->items[i], problems);
		if (!err && point->type)
			err = hf_sample_add(&sampler->sample, point->offset, point->type->size);
	}
	if (err)
		hf_mqtt_sampler_unbind(sampler);
	return err;
}

void hf_mqtt_sampler_unbind(struct hf_mqtt_sampler *sampler)
{
	for (size_t i = 0; sampler->points && i < sampler->group->names.count; i++)
		free(sampler->points[i].posted);
	free(sampler->points);
	hf_sample_free(&sampler->sample);
	sampler->points = NULL;
}

void hf_mqtt_sampler_restart(struct hf_mqtt_sampler *sampler)
{
	sampler->post_all = true;
	sampler->due = 0;
}

static double load_real(const struct hf_type *type, const void *value)
{
	union {
		int64_t bits;
		float real;
		double lreal;
	} as = { hf_type_load(type, value) };

	return type->kind == HF_KIND_REAL ? as.real : as.lreal;
}

/* Compares two single values whose bytes are known to differ. A NaN is outside any deadband. */
static bool leaf_differs(const struct hf_type *type, const void *a, const void *b, double deadband)
{
	uint64_t x, y;

	if (hf_type_is_string(type)) {
		size_t length = hf_type_text_length(type, a);

		return length != hf_type_text_length(type, b) ||
		       memcmp(a, b, length * hf_type_character(type)->size) != 0;
	}
	if (type->kind == HF_KIND_REAL || type->kind == HF_KIND_LREAL)
		return !(__builtin_fabs(load_real(type, a) - load_real(type, b)) <= deadband);
	if (type->kind < HF_KIND_SINT || type->kind > HF_KIND_ULINT)
		return true;
	x = (uint64_t)hf_type_load(type, a);
	y = (uint64_t)hf_type_load(type, b);
	if (hf_type_is_signed(type) ? (int64_t)x < (int64_t)y : x < y)
		return (double)(y - x) > deadband;
	return (double)(x - y) > deadband;
}

/* Returns whether a subscriber would see a difference. Padding and hidden members do not count. */
static bool differs(const struct hf_type *type, const uint8_t *a, const uint8_t *b, double deadband)
{
	if (!memcmp(a, b, type->size))
		return false;
	if (hf_type_is_leaf(type))
		return leaf_differs(type, a, b, deadband);
	for (uint32_t at = 0; type->element && at < type->size; at += type->element->size)
		if (differs(type->element, a + at, b + at, deadband))
			return true;
	for (uint32_t i = 0; type->fields && i < type->count; i++) {
		const struct hf_field *field = &type->fields[i];

		if (!field->hidden &&
		    differs(field->type, a + field->offset, b + field->offset, deadband))
			return true;
	}
	return false;
}

static bool must_post(const struct hf_mqtt_sampler *sampler, const struct hf_mqtt_point *point)
{
	return sampler->post_all ||
	       (point->type && differs(point->type, hf_sample_at(&sampler->sample, point->offset),
				       point->posted, sampler->group->deadband));
}

/* Returns the sampled value as JSON, and remembers it as the one last posted. */
static json_t *take_value(const struct hf_mqtt_sampler *sampler, struct hf_mqtt_point *point)
{
	memcpy(point->posted, hf_sample_at(&sampler->sample, point->offset), point->type->size);
	return hf_value_json(point->type, point->posted);
}

/* Posts @json as a retained message, and drops the reference. NULL means that memory ran out. */
static int post(struct hf_mqtt_mailbox *box, const char *topic, const char *name, json_t *json)
{
	char *payload = json ? hf_value_json_dump(json) : NULL;
	int err = hf_mqtt_post(box, HF_MQTT_RETAINED, topic, name, payload);

	free(payload);
	json_decref(json);
	return err;
}

static int post_each(struct hf_mqtt_sampler *sampler, struct hf_mqtt_mailbox *box)
{
	const struct hf_mqtt_group *group = sampler->group;
	int err = 0;

	for (size_t i = 0; !err && i < group->names.count; i++) {
		struct hf_mqtt_point *point = &sampler->points[i];
		const char *name = group->names.items[i];

		if (!must_post(sampler, point))
			continue;
		/* An empty message removes what the broker has kept from an earlier program. */
		err = point->type ? post(box, group->topic, name, take_value(sampler, point)) :
				    hf_mqtt_post(box, HF_MQTT_RETAINED, group->topic, name, "");
	}
	return err;
}

static int post_bundle(struct hf_mqtt_sampler *sampler, struct hf_mqtt_mailbox *box)
{
	const struct hf_lines *names = &sampler->group->names;
	char date[HF_DATE_SIZE];
	json_t *values;
	size_t i = 0;

	while (i < names->count && !must_post(sampler, &sampler->points[i]))
		i++;
	if (i == names->count)
		return 0;
	values = json_object();
	for (i = 0; i < names->count; i++) {
		struct hf_mqtt_point *point = &sampler->points[i];

		if (json_object_set_new(values, names->items[i],
					point->type ? take_value(sampler, point) : json_null())) {
			json_decref(values);
			return -ENOMEM;
		}
	}
	return post(
		box, sampler->group->topic, NULL,
		json_pack("{ss so}", "time", hf_date_format(hf_date(), date), "values", values));
}

int64_t hf_mqtt_sampler_poll(struct hf_mqtt_sampler *sampler, struct hf_variables *variables,
			     struct hf_mqtt_mailbox *box, int64_t now)
{
	const struct hf_mqtt_group *group = sampler->group;

	HF_ASSERT_MAIN_THREAD();
	if (!sampler->points)
		return HF_FOREVER;
	if (now < sampler->due)
		return sampler->due;
	sampler->due += group->interval;
	if (sampler->due <= now)
		sampler->due = now + group->interval;
	/* If posting fails, the next sample is posted whole. */
	if (!hf_variables_read(variables, &sampler->sample, HF_READ_REPLICATED, NULL))
		sampler->post_all =
			group->bundle ? post_bundle(sampler, box) : post_each(sampler, box);
	return sampler->due;
}
