// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Works out which words of the data memory are retained, and packs and unpacks their image. */
#include "app/retain/retain.h"

#include <stdlib.h>
#include <string.h>

#include "base/assert.h"
#include "base/macros.h"

/* A gap smaller than a word never holds a whole word, so joining spans across it adds none. */
#define HARMLESS_GAP (HF_RETAIN_WORD - 1)

static int add_retained(struct hf_spans *spans, const struct hf_type *type, uint32_t offset,
			bool retained);

/* Finds the spans of one element. They are repeated for each only if they leave real gaps. */
static int add_elements(struct hf_spans *spans, const struct hf_type *array, uint32_t offset,
			bool retained)
{
	uint32_t stride = array->element->size;
	struct hf_spans one = { NULL };
	int ret = add_retained(&one, array->element, 0, retained);

	hf_spans_merge(&one, HARMLESS_GAP);
	if (!ret && one.count == 1 && stride - hf_spans_bytes(&one) <= HARMLESS_GAP) {
		ret = hf_spans_add(spans, offset + one.items->start,
				   offset + array->size - stride + one.items->end);
	} else {
		for (uint32_t at = offset; !ret && at < offset + array->size; at += stride)
			for (size_t i = 0; !ret && i < one.count; i++)
				ret = hf_spans_add(spans, at + one.items[i].start,
						   at + one.items[i].end);
	}
	hf_spans_free(&one);
	return ret;
}

static int add_retained(struct hf_spans *spans, const struct hf_type *type, uint32_t offset,
			bool retained)
{
	int ret = 0;

	if (!type->retains[retained])
		return 0;
	if (hf_type_is_leaf(type))
		return hf_spans_add(spans, offset, offset + type->size);
	if (type->kind == HF_KIND_ARRAY)
		return add_elements(spans, type, offset, retained);
	for (uint32_t i = 0; !ret && i < type->count; i++) {
		const struct hf_field *field = &type->fields[i];

		ret = add_retained(spans, field->type, offset + field->offset,
				   hf_field_retained(field, retained));
	}
	return ret;
}

int hf_retain_spans(const struct hf_tables *tables, const struct hf_layout *layout,
		    struct hf_spans *spans)
{
	int ret = hf_spans_add(spans, 0, HF_RETAIN_WORD);

	HF_ASSERT(spans->count <= 1);
	for (uint32_t i = 0; !ret && i < tables->root_count; i++)
		ret = add_retained(spans, tables->roots[i].type, layout->at[i],
				   tables->roots[i].retain);
	for (size_t i = 0; i < spans->count; i++) {
		struct hf_span *span = &spans->items[i];

		span->start -= span->start % HF_RETAIN_WORD;
		span->end = roundup(span->end, HF_RETAIN_WORD);
	}
	hf_spans_merge(spans, 0);
	if (ret)
		hf_spans_free(spans);
	return ret;
}

int hf_retain_unpack(const struct hf_description *description, const void *packed, size_t size,
		     uint8_t **memory, struct hf_error *error)
{
	const struct hf_spans *spans = &description->spans;
	const uint8_t *next = packed;

	if (size != hf_spans_bytes(spans))
		return hf_fail(
			error, -EBADMSG,
			"the retained data is damaged: it has %zu bytes where its description says %zu",
			size, hf_spans_bytes(spans));
	*memory = calloc(spans->items[spans->count - 1].end, 1);
	if (!*memory)
		return hf_fail_memory(error);
	for (size_t i = 0; i < spans->count; i++) {
		size_t length = spans->items[i].end - spans->items[i].start;

		memcpy(*memory + spans->items[i].start, next, length);
		next += length;
	}
	return 0;
}
