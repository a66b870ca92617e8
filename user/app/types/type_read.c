// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Reads one entry of the tables' types, and checks that it describes a possible value. */
#include <inttypes.h>
#include <string.h>

#include "app/layout/spans.h"
#include "app/types/member.h"
#include "base/macros.h"
#include "holdfast/code.h"

static void require_size(struct hf_reader *reader, const struct hf_type *type, uint64_t size)
{
	hf_reader_require(reader, type->size == size, "the size is %" PRIu32 ", not %" PRIu64,
			  type->size, size);
}

static int64_t read_number(struct hf_reader *reader, const struct hf_type *type,
			   const json_t *value, const char *what)
{
	int64_t number = hf_read_integer(reader, value, what, INT64_MIN, INT64_MAX);

	/* What does not fit the type does not survive being read back as one. */
	hf_reader_require(reader, hf_type_load(type, &number) == number,
			  "'%s' does not fit the type", what);
	return number;
}

static void read_subrange(struct hf_reader *reader, const json_t *object, struct hf_type *type)
{
	type->subrange = true;
	type->min = read_number(reader, type, json_object_get(object, "min"), "min");
	type->max = read_number(reader, type, json_object_get(object, "max"), "max");
	hf_reader_require(reader, hf_type_allows(type, type->min), "the subrange is empty");
}

static void read_enumeration(struct hf_reader *reader, const json_t *object, struct hf_type *type)
{
	const json_t *list;

	hf_reader_require(reader, type->size && type->size <= 8 && powerof2(type->size),
			  "the size is not 1, 2, 4 or 8");
	type->enumerators = hf_member_list(reader, object, "values", sizeof(*type->enumerators),
					   &list, &type->count);
	for (uint32_t i = 0; i < type->count; i++) {
		const json_t *pair = json_array_get(list, i);
		struct hf_enumerator *enumerator = &type->enumerators[i];

		enumerator->name = hf_read_name(reader, json_array_get(pair, 0), "values");
		enumerator->value = read_number(reader, type, json_array_get(pair, 1), "values");
	}
	if (!reader->status)
		reader->status = hf_index_build(&type->index, type->enumerators, type->count,
						sizeof(*type->enumerators), reader->error);
}

static void read_array(struct hf_reader *reader, const json_t *object, struct hf_type *type)
{
	uint64_t size = type->element->size;
	const json_t *list;

	type->dimensions = hf_member_list(reader, object, "dims", sizeof(*type->dimensions), &list,
					  &type->count);
	hf_reader_require(reader, type->count, "the array has no dimensions");
	for (uint32_t i = type->count; i-- && !reader->status;) {
		const json_t *pair = json_array_get(list, i);
		struct hf_dimension *dimension = &type->dimensions[i];
		uint64_t span;

		dimension->low = hf_read_integer(reader, json_array_get(pair, 0), "dims", INT64_MIN,
						 INT64_MAX);
		dimension->high = hf_read_integer(reader, json_array_get(pair, 1), "dims",
						  dimension->low, INT64_MAX);
		dimension->stride = size;
		span = (uint64_t)dimension->high - (uint64_t)dimension->low;
		size *= span + 1;
		hf_reader_require(reader, span < HF_DATA_MAX && size <= HF_DATA_MAX,
				  "the array is too large");
	}
	require_size(reader, type, size);
	type->depth = type->element->depth + type->count;
	type->delicate = type->element->delicate;
	memcpy(type->retains, type->element->retains, sizeof(type->retains));
}

static void measure_padding(const struct hf_type *type, const struct hf_spans *taken)
{
	for (uint32_t i = 0; i < type->count; i++) {
		struct hf_field *field = &type->fields[i];
		uint32_t end = field->offset + field->type->size;
		size_t next = hf_spans_find(taken, end);

		if (field->type->size)
			field->padding = (next < taken->count ? MAX(taken->items[next].start, end) :
								type->size) -
					 end;
	}
}

/* Without overlap a value has no more leaves than bytes, which bounds every walk over it. */
static void require_no_overlap(struct hf_reader *reader, const struct hf_type *type)
{
	struct hf_spans taken = { NULL };
	size_t bytes;

	for (uint32_t i = 0; i < type->count && !reader->status; i++) {
		const struct hf_field *field = &type->fields[i];

		if (hf_spans_add(&taken, field->offset, field->offset + field->type->size))
			reader->status = hf_fail_memory(reader->error);
	}
	bytes = hf_spans_bytes(&taken);
	hf_spans_merge(&taken, 0);
	hf_reader_require(reader, hf_spans_bytes(&taken) == bytes, "fields overlap");
	measure_padding(type, &taken);
	hf_spans_free(&taken);
}

static void read_fields(struct hf_reader *reader, const json_t *object, struct hf_type *types,
			uint32_t index)
{
	struct hf_type *type = &types[index];
	const json_t *list;

	type->fields = hf_member_list(reader, object, "fields", sizeof(*type->fields), &list,
				      &type->count);
	for (uint32_t i = 0; i < type->count; i++) {
		const json_t *entry = json_array_get(list, i);
		struct hf_field *field = &type->fields[i];

		field->name = hf_member_name(reader, entry, "name");
		field->type = hf_member_type(reader, entry, "type", types, index);
		field->offset = hf_member_integer(reader, entry, "offset", 0,
						  (int64_t)type->size - field->type->size);
		field->retain = hf_member_flag(reader, entry, "retain");
		field->non_retain = hf_member_flag(reader, entry, "non_retain");
		field->constant = hf_member_flag(reader, entry, "constant");
		field->hidden = hf_member_flag(reader, entry, "hidden");
		field->reference = hf_member_flag(reader, entry, "reference");

		type->delicate |= field->constant || field->type->delicate;
		type->depth = MAX(type->depth, field->type->depth + 1);
		type->retains[false] |= field->type->retains[hf_field_retained(field, false)];
		type->retains[true] |= field->type->retains[hf_field_retained(field, true)];
	}
	require_no_overlap(reader, type);
	if (!reader->status)
		reader->status = hf_index_build(&type->index, type->fields, type->count,
						sizeof(*type->fields), reader->error);
}

static enum hf_kind read_kind(struct hf_reader *reader, const json_t *object)
{
	const char *name = hf_member_name(reader, object, "kind");

	for (enum hf_kind kind = HF_KIND_BOOL; kind < HF_KINDS; kind++)
		if (!strcmp(name, hf_type_plain(kind)->name))
			return kind;
	hf_reader_require(reader, false, "the kind '%.40s' is unknown", name);
	return HF_KIND_BOOL;
}

void hf_read_type(struct hf_reader *reader, const json_t *object, struct hf_type *types,
		  uint32_t index)
{
	struct hf_type *type = &types[index];

	type->kind = read_kind(reader, object);
	type->size = hf_member_integer(reader, object, "size", 0, HF_DATA_MAX);
	type->retains[true] = hf_type_is_leaf(type);
	type->delicate = type->kind == HF_KIND_POINTER;
	if (hf_member_present(object, "name"))
		type->name = hf_member_name(reader, object, "name");

	if (type->kind == HF_KIND_ARRAY) {
		type->element = hf_member_type(reader, object, "element", types, index);
		read_array(reader, object, type);
	} else if (!hf_type_is_leaf(type)) {
		read_fields(reader, object, types, index);
	} else if (type->kind == HF_KIND_ENUM) {
		read_enumeration(reader, object, type);
	} else if (hf_type_is_string(type)) {
		type->length = hf_member_integer(reader, object, "length", 0, HF_DATA_MAX);
		require_size(reader, type, (type->length + 1ull) * hf_type_character(type)->size);
	} else {
		require_size(reader, type, hf_type_plain(type->kind)->size);
		if (hf_type_is_integer(type) && hf_member_present(object, "min"))
			read_subrange(reader, object, type);
	}
	hf_reader_require(reader, type->depth <= HF_DEPTH_MAX, "it nests more than %d deep",
			  HF_DEPTH_MAX);
}
