// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Parses an application's tables from JSON. The file may be damaged or hostile, so this checks that
 * each type describes a possible value and that the tables agree with one another.
 */
#include "app/types/tables.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "app/spans.h"
#include "app/types/address.h"
#include "app/types/member.h"
#include "base/macros.h"

/*
 * Returns the type whose index is the member @key, among the first @count, or BOOL after an error.
 */
static const struct hf_type *read_type_index(struct hf_reader *reader, const json_t *object,
					     const char *key, const struct hf_type *types,
					     uint32_t count)
{
	int64_t index = hf_member_integer(reader, object, key, 0, (int64_t)count - 1);

	return reader->status ? hf_type_plain(HF_KIND_BOOL) : &types[index];
}

static void require_size(struct hf_reader *reader, const struct hf_type *type, uint64_t size)
{
	hf_reader_require(reader, type->size == size, "the size is %" PRIu32 ", not %" PRIu64,
			  type->size, size);
}

static int64_t read_number(struct hf_reader *reader, const struct hf_type *type,
			   const json_t *value, const char *what)
{
	int64_t number = hf_read_integer(reader, value, what, INT64_MIN, INT64_MAX);

	/* A number fits the type if reading it back as that type gives the same number. */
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
	type->has_pointer_or_constant = type->element->has_pointer_or_constant;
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

/*
 * Without overlap a value has no more leaves than bytes, which bounds the time of any walk over it.
 */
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
		field->type = read_type_index(reader, entry, "type", types, index);
		field->offset = hf_member_integer(reader, entry, "offset", 0,
						  (int64_t)type->size - field->type->size);
		field->retain = hf_member_flag(reader, entry, "retain");
		field->non_retain = hf_member_flag(reader, entry, "non_retain");
		field->constant = hf_member_flag(reader, entry, "constant");
		field->hidden = hf_member_flag(reader, entry, "hidden");
		field->reference = hf_member_flag(reader, entry, "reference");

		type->has_pointer_or_constant |=
			field->constant || field->type->has_pointer_or_constant;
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

/* A type may refer only to types before it, so there can be no cycle. */
static void read_type(struct hf_reader *reader, const json_t *object, struct hf_tables *tables,
		      uint32_t index)
{
	struct hf_type *types = tables->types, *type = &types[index];

	type->kind = read_kind(reader, object);
	type->size = hf_member_integer(reader, object, "size", 0, HF_DATA_MAX);
	type->retains[true] = hf_type_is_leaf(type);
	type->has_pointer_or_constant = type->kind == HF_KIND_POINTER;
	if (hf_member_present(object, "name"))
		type->name = hf_member_name(reader, object, "name");

	if (type->kind == HF_KIND_ARRAY) {
		type->element = read_type_index(reader, object, "element", types, index);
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

typedef void entry_reader(struct hf_reader *reader, const json_t *entry, struct hf_tables *tables,
			  uint32_t index);

static void read_each(struct hf_reader *reader, const json_t *list, const char *what,
		      entry_reader *read_entry, struct hf_tables *tables)
{
	for (uint32_t i = 0; !reader->status && i < json_array_size(list); i++) {
		read_entry(reader, json_array_get(list, i), tables, i);
		if (reader->status)
			hf_error_prefix(reader->error, "%s %" PRIu32, what, i);
	}
}

static void read_task(struct hf_reader *reader, const json_t *entry, struct hf_tables *tables,
		      uint32_t index)
{
	struct hf_task_info *task = &tables->tasks[index];

	task->name = hf_member_name(reader, entry, "name");
	for (uint32_t i = 0; i < index; i++)
		hf_reader_require(reader, strcasecmp(task->name, tables->tasks[i].name),
				  "the name '%s' is used twice", task->name);
	if (hf_member_present(entry, "priority"))
		task->priority = hf_member_integer(reader, entry, "priority", 0, UINT32_MAX);
	if (hf_member_present(entry, "interval"))
		task->interval = hf_member_integer(reader, entry, "interval", 0, INT64_MAX);
	if (hf_member_present(entry, "single"))
		task->single = hf_member_name(reader, entry, "single");
	task->kind = task->single ? HF_TASK_EVENT : task->interval ? HF_TASK_CYCLIC : HF_TASK_FREE;
	tables->task_count++;
}

static void read_located(struct hf_reader *reader, const json_t *entry, struct hf_root *root)
{
	struct hf_address address;

	root->kind = HF_ROOT_LOCATED;
	root->address = hf_member_name(reader, entry, "address");
	if (!reader->status && hf_address_parse(root->address, &address, reader->error))
		reader->status = -EINVAL;
	if (reader->status)
		return;
	root->image_offset = address.offset;
	hf_reader_require(reader, root->type->size <= address.bytes_left, "%s does not fit at %s",
			  root->name, root->address);
}

static void read_program(struct hf_reader *reader, const json_t *entry, struct hf_tables *tables,
			 uint32_t index)
{
	struct hf_root *root = &tables->roots[index];
	struct hf_task_info *task;
	const json_t *list;

	root->kind = HF_ROOT_PROGRAM;
	root->task = hf_member_integer(reader, entry, "task", 0, (int64_t)tables->task_count - 1);
	root->uses =
		hf_member_list(reader, entry, "uses", sizeof(*root->uses), &list, &root->use_count);
	for (uint32_t i = 0; i < root->use_count; i++)
		root->uses[i] = hf_read_integer(reader, json_array_get(list, i), "uses", 0,
						tables->root_count - 1);

	task = &tables->tasks[root->task];
	if (!task->programs)
		task->programs = calloc(tables->root_count, sizeof(*task->programs));
	if (task->programs)
		task->programs[task->program_count++] = index;
	else
		reader->status = hf_fail_memory(reader->error);
}

static void read_root(struct hf_reader *reader, const json_t *entry, struct hf_tables *tables,
		      uint32_t index)
{
	const char *kind = hf_member_name(reader, entry, "kind");
	struct hf_root *root = &tables->roots[index];

	root->name = hf_member_name(reader, entry, "name");
	root->type = read_type_index(reader, entry, "type", tables->types, tables->type_count);
	root->retain = hf_member_flag(reader, entry, "retain");
	root->constant = hf_member_flag(reader, entry, "constant");
	root->bitwise = hf_member_flag(reader, entry, "bitwise");
	if (!strcmp(kind, "located"))
		read_located(reader, entry, root);
	else if (!strcmp(kind, "program"))
		read_program(reader, entry, tables, index);
	else
		hf_reader_require(reader, !strcmp(kind, "global"), "the kind '%.40s' is unknown",
				  kind);
}

static void read_site(struct hf_reader *reader, const json_t *entry, struct hf_tables *tables,
		      uint32_t index)
{
	const json_t *files = json_object_get(tables->json, "files");
	struct hf_site *site = &tables->sites[index];
	int64_t file;

	if (json_is_null(entry))
		return;
	file = hf_read_integer(reader, json_array_get(entry, 0), "file", 0,
			       (int64_t)json_array_size(files) - 1);
	site->file = hf_read_name(reader, json_array_get(files, file), "files");
	site->line = hf_read_integer(reader, json_array_get(entry, 1), "line", 0, UINT32_MAX);
	site->column = hf_read_integer(reader, json_array_get(entry, 2), "column", 0, UINT32_MAX);
	site->pou = json_string_value(json_array_get(entry, 3));
}

static void read_tables(struct hf_reader *reader, struct hf_tables *tables)
{
	const json_t *json = tables->json, *list = json_object_get(json, "tasks");
	uint64_t total = 0;

	hf_reader_require(reader, json_is_array(list), "'tasks' is not a list");
	hf_reader_require(reader, json_array_size(list) <= HF_TASKS_MAX,
			  "there are more than %d tasks", HF_TASKS_MAX);
	read_each(reader, list, "task", read_task, tables);
	tables->types = hf_member_list(reader, json, "types", sizeof(*tables->types), &list,
				       &tables->type_count);
	read_each(reader, list, "type", read_type, tables);
	tables->roots = hf_member_list(reader, json, "roots", sizeof(*tables->roots), &list,
				       &tables->root_count);
	read_each(reader, list, "root", read_root, tables);
	tables->sites = hf_member_list(reader, json, "sites", sizeof(*tables->sites), &list,
				       &tables->site_count);
	read_each(reader, list, "site", read_site, tables);
	if (hf_member_present(json, "stack"))
		tables->stack = hf_member_integer(reader, json, "stack", 0, HF_STACK_MAX);

	for (uint32_t i = 0; !reader->status && i < tables->root_count; i++)
		total += tables->roots[i].type->size;
	hf_reader_require(reader, total <= HF_DATA_MAX, "the data takes more than %u MiB",
			  HF_DATA_MAX >> 20);
	if (!reader->status)
		reader->status =
			hf_index_build(&tables->root_index, tables->roots, tables->root_count,
				       sizeof(*tables->roots), reader->error);
}

int hf_tables_parse(struct hf_tables *tables, const void *text, size_t size, struct hf_error *error)
{
	struct hf_reader reader = { .error = error };
	json_error_t problem;

	memset(tables, 0, sizeof(*tables));
	tables->json = json_loadb(text, size, JSON_REJECT_DUPLICATES, &problem);
	if (!tables->json)
		return hf_fail(error, -EINVAL, "not JSON: %s", problem.text);
	read_tables(&reader, tables);
	if (reader.status)
		hf_tables_free(tables);
	return reader.status;
}

void hf_tables_free(struct hf_tables *tables)
{
	hf_index_free(&tables->root_index);
	free(tables->sites);
	for (uint32_t i = 0; i < tables->root_count; i++)
		free(tables->roots[i].uses);
	free(tables->roots);
	for (uint32_t i = 0; i < tables->type_count; i++) {
		hf_index_free(&tables->types[i].index);
		free(tables->types[i].enumerators);
		free(tables->types[i].dimensions);
		free(tables->types[i].fields);
	}
	free(tables->types);
	for (uint32_t i = 0; i < HF_TASKS_MAX; i++)
		free(tables->tasks[i].programs);
	json_decref(tables->json);
	memset(tables, 0, sizeof(*tables));
}
