// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Reads an application's tables, and checks that they agree with one another. */
#include "app/types/tables.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "app/types/member.h"
#include "app/values/address.h"
#include "base/macros.h"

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

static void read_type(struct hf_reader *reader, const json_t *entry, struct hf_tables *tables,
		      uint32_t index)
{
	hf_read_type(reader, entry, tables->types, index);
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
	hf_reader_require(reader, root->type->size <= address.room, "%s does not fit at %s",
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
	root->type = hf_member_type(reader, entry, "type", tables->types, tables->type_count);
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
