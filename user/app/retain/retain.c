// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Which words are retained, and how they get into and out of the packed image. */
#include "app/retain/retain.h"

#include <stdlib.h>
#include <string.h>

#include "app/retain/carry.h"
#include "base/macros.h"

/* A gap of less than a word holds no whole word wherever it lies, so closing it changes nothing. */
#define HARMLESS_GAP (HF_RETAIN_WORD - 1)

static int add_retained(struct hf_spans *ranges, const struct hf_type *type, uint32_t offset,
			bool retained);

/* Works the element out once, and repeats it only if it leaves gaps that matter. */
static int add_elements(struct hf_spans *ranges, const struct hf_type *array, uint32_t offset,
			bool retained)
{
	uint32_t stride = array->element->size;
	struct hf_spans one = { NULL };
	int ret = add_retained(&one, array->element, 0, retained);

	hf_spans_merge(&one, HARMLESS_GAP);
	if (!ret && one.count == 1 && stride - hf_spans_bytes(&one) <= HARMLESS_GAP) {
		ret = hf_spans_add(ranges, offset + one.items->start,
				   offset + array->size - stride + one.items->end);
	} else {
		for (uint32_t at = offset; !ret && at < offset + array->size; at += stride)
			for (size_t i = 0; !ret && i < one.count; i++)
				ret = hf_spans_add(ranges, at + one.items[i].start,
						   at + one.items[i].end);
	}
	hf_spans_free(&one);
	return ret;
}

static int add_retained(struct hf_spans *ranges, const struct hf_type *type, uint32_t offset,
			bool retained)
{
	int ret = 0;

	if (!type->retains[retained])
		return 0;
	if (hf_type_is_leaf(type))
		return hf_spans_add(ranges, offset, offset + type->size);
	if (type->kind == HF_KIND_ARRAY)
		return add_elements(ranges, type, offset, retained);
	for (uint32_t i = 0; !ret && i < type->count; i++) {
		const struct hf_field *field = &type->fields[i];

		ret = add_retained(ranges, field->type, offset + field->offset,
				   hf_field_retained(field, retained));
	}
	return ret;
}

int hf_retain_ranges(const struct hf_tables *tables, const struct hf_layout *layout,
		     struct hf_spans *ranges)
{
	int ret = hf_spans_add(ranges, 0, HF_RETAIN_WORD);

	for (uint32_t i = 0; !ret && i < tables->root_count; i++)
		ret = add_retained(ranges, tables->roots[i].type, layout->at[i],
				   tables->roots[i].retain);
	for (size_t i = 0; i < ranges->count; i++) {
		struct hf_span *span = &ranges->items[i];

		span->start -= span->start % HF_RETAIN_WORD;
		span->end = roundup(span->end, HF_RETAIN_WORD);
	}
	hf_spans_merge(ranges, 0);
	if (ret)
		hf_spans_free(ranges);
	return ret;
}

void hf_retain_pack(const struct hf_spans *ranges, const uint8_t *memory, void *packed)
{
	for (size_t i = 0; i < ranges->count; i++)
		packed = mempcpy(packed, memory + ranges->items[i].start,
				 ranges->items[i].end - ranges->items[i].start);
}

int hf_retain_unpack(const struct hf_description *description, const void *packed, size_t size,
		     uint8_t **memory, struct hf_error *error)
{
	const struct hf_spans *ranges = &description->ranges;
	const uint8_t *next = packed;

	if (size != hf_spans_bytes(ranges))
		return hf_fail(
			error, -EBADMSG,
			"the retained data is damaged: it has %zu bytes where its description says %zu",
			size, hf_spans_bytes(ranges));
	*memory = calloc(ranges->items[ranges->count - 1].end, 1);
	if (!*memory)
		return hf_fail_memory(error);
	for (size_t i = 0; i < ranges->count; i++) {
		size_t length = ranges->items[i].end - ranges->items[i].start;

		memcpy(*memory + ranges->items[i].start, next, length);
		next += length;
	}
	return 0;
}

int hf_retain_restore(const struct hf_description *description, const void *packed,
		      size_t packed_size, const struct hf_app *app, const struct hf_layout *layout,
		      uint8_t *memory, struct hf_lines *dropped, struct hf_error *error)
{
	struct hf_carry_side from = { &description->tables, &description->layout, NULL, NULL };
	struct hf_carry_side to = { &app->tables, layout, memory, NULL };
	bool same = !strcmp(description->application, app->digest);
	int ret = hf_retain_unpack(description, packed, packed_size, &from.memory, error);

	if (ret)
		return ret;
	if (description->offset_count == app->tables.root_count)
		from.offsets = description->offsets;
	memcpy(memory, packed, HF_RETAIN_WORD);
	ret = hf_carry(&from, &to, same, dropped);
	free(from.memory);
	return ret ? hf_fail_memory(error) : 0;
}
