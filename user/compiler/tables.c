// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Describes the types, roots, tasks and sites as JSON. See docs/internals/application-format.md. */
#include <jansson.h>
#include <string.h>

#include "compiler/unit.h"

struct tables {
	struct unit *u;
	json_t *types;
	bool incomplete; /* memory ran out */
};

struct uses {
	struct tables *t;
	json_t *list;
};

static void set(struct tables *t, json_t *object, const char *key, json_t *value)
{
	t->incomplete |= json_object_set_new(object, key, value) != 0;
}

static void add(struct tables *t, json_t *array, json_t *value)
{
	t->incomplete |= json_array_append_new(array, value) != 0;
}

static void flag(struct tables *t, json_t *object, const char *key, bool value)
{
	if (value)
		set(t, object, key, json_true());
}

static json_t *type_index(struct tables *t, struct type *type);

/* For an address that VAR_CONFIG gives, the field holds only an offset, so it gets another name. */
static json_t *field(struct tables *t, const struct variable *v)
{
	json_t *object = json_object();

	set(t, object, "name", json_sprintf(v->address ? "%s@" : "%s", v->name->text));
	set(t, object, "type", type_index(t, is_reference(v) ? &t->u->types[T_POINTER] : v->type));
	set(t, object, "offset", json_integer(v->offset));
	flag(t, object, "retain", v->retention == RETENTION_RETAIN);
	flag(t, object, "non_retain", v->retention == RETENTION_NON_RETAIN);
	flag(t, object, "constant",
	     is_reference(v) ? v->address != NULL : v->constant && v->section != SECTION_INPUT);
	flag(t, object, "reference", v->section == SECTION_IN_OUT);
	flag(t, object, "hidden", v->hidden || is_reference(v));
	return object;
}

static void describe_parts(struct tables *t, json_t *object, struct type *type)
{
	json_t *list = json_array();

	if (type->pou)
		for_each(v, type->pou->fields)
			add(t, list, field(t, v));
	if (type->enumeration)
		for_each(e, type->enumeration->enumerators)
			add(t, list, json_pack("[sI]", e->name->text, (json_int_t)e->value));
	for_each(d, type->dimensions)
		add(t, list, json_pack("[II]", (json_int_t)d->low, (json_int_t)d->high));
	if (type->kind == T_ARRAY)
		set(t, object, "element", type_index(t, type->element));
	set(t, object, type->pou ? "fields" : type->enumeration ? "values" : "dims", list);
}

static json_t *type_index(struct tables *t, struct type *type)
{
	json_t *object;

	if (type->table_index)
		return json_integer(type->table_index - 1);
	object = json_pack("{sssI}", "kind", hf_st_kind_name(type->kind), "size",
			   (json_int_t)type->size);
	if (type->name)
		set(t, object, "name", json_string(type->name->text));
	if (type->subrange) {
		set(t, object, "min", json_integer(type->min));
		set(t, object, "max", json_integer(type->max));
	}
	if (is_string(type))
		set(t, object, "length", json_integer(type->length));
	if (type->kind >= T_ENUM)
		describe_parts(t, object, type);
	add(t, t->types, object);
	type->table_index = (uint32_t)json_array_size(t->types);
	return json_integer(type->table_index - 1);
}

static void add_use(void *context, struct root *root)
{
	struct uses *uses = context;

	add(uses->t, uses->list, json_integer(root->index));
}

static json_t *describe_root(struct tables *t, const struct root *root)
{
	struct variable *v = root->variable;
	json_t *object = json_pack("{ssss}", "name", root->name, "kind",
				   v->instance ? "program" :
				   v->address  ? "located" :
						 "global");

	set(t, object, "type", type_index(t, v->type));
	if (v->address)
		set(t, object, "address", json_string(hf_st_address_text(t->u, v->address)));
	flag(t, object, "retain", root->retention == RETENTION_RETAIN);
	flag(t, object, "constant", v->constant);
	flag(t, object, "bitwise", v->bit_written && !v->whole_written);
	if (v->instance) {
		struct uses uses = { t, json_array() };

		hf_st_find_uses(t->u, v->instance, add_use, &uses);
		set(t, object, "task", json_integer(v->instance->task->index));
		set(t, object, "uses", uses.list);
	}
	return object;
}

static json_t *describe_task(struct tables *t, const struct task *task)
{
	json_t *object = json_pack("{sssI}", "name", task->name->text, "priority",
				   (json_int_t)task->priority->integer);

	if (task->interval && task->interval->integer)
		set(t, object, "interval", json_integer(task->interval->integer));
	if (task->single)
		set(t, object, "single", json_string(task->single->variable->name->text));
	return object;
}

/* A file's name is any bytes, but JSON holds only UTF-8. */
static json_t *file_name(struct unit *u, const char *path)
{
	char *text = hf_st_format(u, "%s", path);
	size_t size = strlen(text);
	uint32_t code;

	for (size_t i = 0; i < size;) {
		size_t length = hf_utf8_decode(text + i, size - i, &code);

		if (!length)
			text[i] = '?';
		i += length;
	}
	return json_string(text);
}

static json_t *describe_site(const struct site *site)
{
	if (!site)
		return json_null();
	return json_pack("[iiis]", (int)site->pos.file, (int)site->pos.line, (int)site->pos.column,
			 site->pou->name ? site->pou->name->text : "initial values");
}

char *hf_st_tables(struct unit *u)
{
	struct tables t = { u, json_array() };
	json_t *roots = json_array(), *tasks = json_array(), *files = json_array(),
	       *sites = json_array(), *all;
	char *text = NULL;

	for_each(root, u->roots)
		add(&t, roots, describe_root(&t, root));
	for_each(task, u->tasks)
		add(&t, tasks, describe_task(&t, task));
	for_each(source, u->sources)
		add(&t, files, file_name(u, source->path));
	for_each(site, u->sites)
		add(&t, sites, describe_site(site));
	all = json_pack("{sosososIsoso}", "types", t.types, "roots", roots, "tasks", tasks, "stack",
			(json_int_t)u->stack, "files", files, "sites", sites);
	if (all && !t.incomplete)
		text = json_dumps(all, JSON_COMPACT);
	json_decref(all);
	return text;
}
