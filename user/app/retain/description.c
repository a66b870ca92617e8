// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Writes and parses the description of retained data. A description is the application's tables
 * without the types and roots that hold no retained value, so the tables' parser reads it too.
 * docs/reference/retained-data.md gives its members.
 */
#include <stdlib.h>
#include <string.h>

#include "app/retain/retain.h"
#include "app/types/member.h"
#include "base/text/json.h"

#define DESCRIPTION_VERSION 1

/* How the description uses one of the application's types. */
struct use {
	bool needed[2]; /* indexed by whether the variable that has the type is itself retained */
	json_int_t index; /* the type's index in the description */
};

struct pruner {
	const struct hf_tables *tables;
	struct use *uses; /* one for each type */
	bool failed; /* memory ran out */
};

static struct use *use_of(const struct pruner *pruner, const struct hf_type *type)
{
	return &pruner->uses[type - pruner->tables->types];
}

/*
 * Marks @type as needed if a variable of it holds retained data, and returns whether it does.
 * @retained says whether that variable is itself retained.
 */
static bool mark_type(struct pruner *pruner, const struct hf_type *type, bool retained)
{
	use_of(pruner, type)->needed[retained] |= type->retains[retained];
	return type->retains[retained];
}

static bool mark_field(struct pruner *pruner, const struct use *parent,
		       const struct hf_field *field)
{
	bool needed = false;

	for (int retained = false; retained <= true; retained++)
		if (parent->needed[retained])
			needed |=
				mark_type(pruner, field->type, hf_field_retained(field, retained));
	return needed;
}

/* A type refers only to earlier ones, so one pass from the end reaches them all. */
static void mark_all_types(struct pruner *pruner)
{
	for (uint32_t i = pruner->tables->type_count; i--;) {
		const struct hf_type *type = &pruner->tables->types[i];
		const struct use *use = &pruner->uses[i];

		for (int retained = false; type->element && retained <= true; retained++)
			if (use->needed[retained])
				mark_type(pruner, type->element, retained);
		for (uint32_t j = 0; type->fields && j < type->count; j++)
			mark_field(pruner, use, &type->fields[j]);
	}
}

static void set(struct pruner *pruner, json_t *object, const char *key, json_t *value)
{
	pruner->failed |= json_object_set_new(object, key, value) != 0;
}

static void append(struct pruner *pruner, json_t *array, json_t *value)
{
	pruner->failed |= json_array_append_new(array, value) != 0;
}

static json_t *flag(bool value)
{
	return value ? json_true() : NULL;
}

static json_t *prune_fields(struct pruner *pruner, const struct hf_type *type)
{
	json_t *fields = json_array();

	for (uint32_t i = 0; i < type->count; i++) {
		const struct hf_field *field = &type->fields[i];

		if (mark_field(pruner, use_of(pruner, type), field))
			append(pruner, fields,
			       json_pack("{ss sI sI so* so* so* so*}", "name", field->name, "type",
					 use_of(pruner, field->type)->index, "offset",
					 (json_int_t)field->offset, "retain", flag(field->retain),
					 "non_retain", flag(field->non_retain), "constant",
					 flag(field->constant), "hidden", flag(field->hidden)));
	}
	return fields;
}

static json_t *prune_types(struct pruner *pruner)
{
	const json_t *originals = json_object_get(pruner->tables->json, "types");
	json_t *types = json_array();

	for (uint32_t i = 0; i < pruner->tables->type_count; i++) {
		const struct hf_type *type = &pruner->tables->types[i];
		struct use *use = &pruner->uses[i];
		json_t *entry;

		if (!use->needed[false] && !use->needed[true])
			continue;
		use->index = (json_int_t)json_array_size(types);
		entry = json_copy(json_array_get(originals, i));
		if (type->element)
			set(pruner, entry, "element",
			    json_integer(use_of(pruner, type->element)->index));
		if (type->fields)
			set(pruner, entry, "fields", prune_fields(pruner, type));
		append(pruner, types, entry);
	}
	return types;
}

static void prune(struct pruner *pruner, const struct hf_layout *layout, json_t *description)
{
	const struct hf_tables *tables = pruner->tables;
	json_t *tasks = json_array(), *roots = json_array();

	for (uint32_t i = 0; i < tables->task_count; i++)
		append(pruner, tasks, json_pack("{ss}", "name", tables->tasks[i].name));
	set(pruner, description, "tasks", tasks);

	for (uint32_t i = 0; i < tables->root_count; i++)
		mark_type(pruner, tables->roots[i].type, tables->roots[i].retain);
	mark_all_types(pruner);
	set(pruner, description, "types", prune_types(pruner));

	for (uint32_t i = 0; i < tables->root_count; i++) {
		const struct hf_root *root = &tables->roots[i];

		if (root->type->retains[root->retain])
			append(pruner, roots,
			       json_pack("{ss ss sI sI so* so*}", "name", root->name, "kind",
					 "global", "type", use_of(pruner, root->type)->index, "at",
					 (json_int_t)layout->at[i], "retain", flag(root->retain),
					 "constant", flag(root->constant)));
	}
	set(pruner, description, "roots", roots);
}

/* If a pointer is retained, adds the offset of every root, since it may point into any of them. */
static void add_offsets(struct pruner *pruner, const struct hf_layout *layout, json_t *description)
{
	const struct hf_tables *tables = pruner->tables;
	bool needed = false;
	json_t *offsets;

	for (uint32_t i = 0; i < tables->type_count; i++)
		needed |= tables->types[i].kind == HF_KIND_POINTER && pruner->uses[i].needed[true];
	if (!needed)
		return;
	offsets = json_array();
	for (uint32_t i = 0; i < tables->root_count; i++)
		append(pruner, offsets, json_integer(layout->at[i]));
	set(pruner, description, "offsets", offsets);
}

int hf_description_make(const struct hf_app *app, const struct hf_layout *layout, void **blob,
			size_t *size, struct hf_error *error)
{
	struct pruner pruner = { .tables = &app->tables };
	json_t *description;

	pruner.uses = calloc(app->tables.type_count + 1, sizeof(*pruner.uses));
	if (!pruner.uses)
		return hf_fail_memory(error);
	description =
		json_pack("{si ss}", "version", DESCRIPTION_VERSION, "application", app->digest);
	prune(&pruner, layout, description);
	add_offsets(&pruner, layout, description);
	*blob = pruner.failed ? NULL : json_dumps(description, JSON_COMPACT | JSON_SORT_KEYS);
	json_decref(description);
	free(pruner.uses);
	if (!*blob)
		return hf_fail_memory(error);
	*size = strlen(*blob);
	return 0;
}

/* The version is read first, because the tables of a later version might not parse. */
static json_int_t stated_version(const void *blob, size_t size)
{
	json_t *json = json_loadb(blob, size, 0, NULL);
	json_int_t version = hf_json_get_integer(json, "version");

	json_decref(json);
	return version;
}

static int read_description(struct hf_description *description, struct hf_error *error)
{
	const struct hf_tables *tables = &description->tables;
	struct hf_layout *layout = &description->layout;
	struct hf_reader reader = { .error = error };
	const json_t *roots;
	uint32_t count;

	hf_member_integer(&reader, tables->json, "version", 1, DESCRIPTION_VERSION);
	description->application = hf_member_name(&reader, tables->json, "application");
	description->offsets = hf_member_list(&reader, tables->json, "offsets", sizeof(uint32_t),
					      &roots, &description->offset_count);
	for (uint32_t i = 0; i < description->offset_count; i++)
		description->offsets[i] = hf_read_integer(&reader, json_array_get(roots, i),
							  "offsets", HF_IMAGE_BASE, HF_OFFSET_MAX);
	layout->at =
		hf_member_list(&reader, tables->json, "roots", sizeof(*layout->at), &roots, &count);
	for (uint32_t i = 0; i < count; i++)
		layout->at[i] = hf_member_integer(&reader, json_array_get(roots, i), "at",
						  HF_IMAGE_BASE, HF_OFFSET_MAX);
	if (reader.status)
		return reader.status;
	return hf_retain_spans(tables, layout, &description->spans) ? hf_fail_memory(error) : 0;
}

int hf_description_open(struct hf_description *description, const void *blob, size_t size,
			struct hf_error *error)
{
	json_int_t version = stated_version(blob, size);
	int ret;

	memset(description, 0, sizeof(*description));
	if (version > DESCRIPTION_VERSION)
		return hf_fail(
			error, -ENOTSUP,
			"the retained data has format version %lld, newer than the %d that this Holdfast reads",
			version, DESCRIPTION_VERSION);
	ret = hf_tables_parse(&description->tables, blob, size, error);
	if (!ret)
		ret = read_description(description, error);
	if (ret)
		hf_description_free(description);
	if (ret == -EINVAL)
		return hf_fail_within(error, -EBADMSG,
				      "the retained data's description is damaged");
	return ret;
}

void hf_description_free(struct hf_description *description)
{
	hf_spans_free(&description->spans);
	hf_layout_free(&description->layout);
	free(description->offsets);
	description->offsets = NULL;
	hf_tables_free(&description->tables);
}
