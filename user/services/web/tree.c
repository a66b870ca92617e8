// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The web views that give the names and types of variables. /api/tree lists one page of a
 * variable's children, and /api/search finds variables by a part of their name or address.
 *
 * A root is a top-level variable or instance. Here a variable whose type is NULL stands for the
 * whole program, and its children are the roots.
 */
#include <stdlib.h>
#include <string.h>

#include "app/layout/map.h"
#include "base/macros.h"
#include "services/web/web.h"

#define ROWS_MAX  100
#define QUERY_MAX 256
/* A search may look through this many bytes of names, which bounds its time in the main thread. */
#define SEARCH_BUDGET (2 << 20)

/* The state of one walk through the tree of variables. */
struct walk {
	const struct hf_tables *tables;
	const struct hf_layout *layout;
	struct hf_text name; /* the full name of the current variable */
	json_t *rows; /* the result so far */
	const char *query;
	int64_t budget; /* what is left of SEARCH_BUDGET */
	bool truncated; /* the search stopped before it had seen everything */
};

static struct walk walk_begin(const struct hf_symbols *symbols, const char *query)
{
	return (struct walk){
		.tables = symbols->tables,
		.layout = symbols->layout,
		.rows = json_array(),
		.query = query ? query : "",
		.budget = SEARCH_BUDGET,
	};
}

/* Moves the rows into @out, and frees the rest of @walk. */
static int walk_end(struct walk *walk, json_t *out, struct hf_error *error)
{
	bool failed = json_object_set_new(out, "rows", walk->rows) || walk->name.failed;

	hf_text_free(&walk->name);
	return failed ? hf_fail_memory(error) : 0;
}

/* Returns the number of children of a variable of @type, including the hidden ones. */
static uint32_t child_count(const struct walk *walk, const struct hf_type *type)
{
	if (!type)
		return walk->tables->root_count;
	if (type->kind == HF_KIND_ARRAY)
		return type->element->size ? type->size / type->element->size : 0;
	return hf_type_is_leaf(type) ? 0 : type->count;
}

static bool is_hidden(const struct hf_type *type, uint32_t index)
{
	return type && type->fields &&
	       (type->fields[index].hidden || !type->fields[index].type->size);
}

/* Returns child @index of @parent, and extends the walk's name to that of the child. */
static struct hf_variable enter(struct walk *walk, const struct hf_variable *parent, uint32_t index)
{
	const struct hf_type *type = parent->type;
	struct hf_variable child = *parent;
	const char *name;

	if (type && type->kind == HF_KIND_ARRAY) {
		child.type = type->element;
		child.offset += index * type->element->size;
		hf_name_of_element(type, index * type->element->size, &walk->name);
		return child;
	}
	if (type) {
		hf_variable_enter(&child, &type->fields[index]);
		hf_text_append(&walk->name, ".", 1);
		name = type->fields[index].name;
	} else {
		child = hf_root_variable(walk->tables, walk->layout, &walk->tables->roots[index]);
		name = child.root->name;
	}
	hf_text_append(&walk->name, name, strlen(name));
	return child;
}

static void add_row(struct walk *walk, const struct hf_variable *variable)
{
	const struct hf_type *type = variable->type;
	const struct hf_root *root = variable->root;
	bool plottable = type->kind <= HF_KIND_TIME || type->kind == HF_KIND_ENUM;

	json_array_append_new(walk->rows,
			      json_pack("{ss so sb sb sb sb ss*}", "name", hf_text_get(&walk->name),
					"type", hf_type_json(type), "leaf", hf_type_is_leaf(type),
					"plots", plottable, "retained", variable->retained,
					"constant", variable->constant, "address",
					root && root->type == type ? root->address : NULL));
}

int hf_web_tree(const struct hf_web_request *request, json_t *out, struct hf_error *error)
{
	const struct hf_symbols *symbols = &request->symbols;
	const char *digits = request->first ? request->first : "";
	unsigned long long first = strtoull(digits, NULL, 10);
	struct hf_variable parent = { 0 };
	uint32_t total = 0, count;
	struct walk walk;

	if (digits[strspn(digits, "0123456789")])
		return hf_fail(error, -EINVAL, "'first' must be a whole number");
	if (request->query && *request->query &&
	    hf_name_resolve(symbols->tables, symbols->layout, request->query, &parent, error))
		return -ENOENT;

	walk = walk_begin(symbols, request->query);
	hf_text_printf(&walk.name, "%s", walk.query);
	count = child_count(&walk, parent.type);
	/*
	 * Only fields can be hidden. Any other children need not be counted one by one, so the loop
	 * starts at the first row of the page and stops after its last.
	 */
	if (!parent.type || !parent.type->fields)
		total = (uint32_t)MIN(first, count);
	for (uint32_t i = total; i < count; i++) {
		if (is_hidden(parent.type, i) || total++ < first)
			continue;
		if (json_array_size(walk.rows) < ROWS_MAX) {
			struct hf_variable child = enter(&walk, &parent, i);

			add_row(&walk, &child);
			hf_text_truncate(&walk.name, strlen(walk.query));
		} else if (!parent.type || !parent.type->fields) {
			total = count;
			break;
		}
	}
	json_object_set_new(out, "total", json_integer(total));
	json_object_set_new(out, "page", json_integer(ROWS_MAX));
	return walk_end(&walk, out, error);
}

/*
 * If the query has indexes for the current array, as "ks[7].lev" has for "tanks", sets @element to
 * that element, extends the name, and returns true.
 */
static bool enter_named_element(struct walk *walk, struct hf_variable *element)
{
	const size_t length = walk->name.length;

	for (const char *open = walk->query; (open = strchr(open, '[')); open++) {
		size_t before = (size_t)(open - walk->query);

		if (before > length || strncasecmp(hf_text_get(&walk->name) + length - before,
						   walk->query, before) != 0)
			continue;
		/* Resolving a name costs far more than comparing it. */
		walk->budget -= 16 * (int64_t)length;
		hf_text_printf(&walk->name, "%.*s]", (int)strcspn(open, "]"), open);
		if (!hf_name_resolve(walk->tables, walk->layout, hf_text_get(&walk->name), element,
				     NULL))
			return true;
		hf_text_truncate(&walk->name, length);
	}
	return false;
}

static bool matches(const struct walk *walk, const struct hf_variable *variable)
{
	const struct hf_root *root = variable->root;

	if (*walk->query == '%')
		return root && root->address && strcasestr(root->address, walk->query);
	return strcasestr(hf_text_get(&walk->name), walk->query);
}

/*
 * Adds a row for each match at or below @variable. The children of a match are left out, because
 * the user can expand it.
 */
static void search(struct walk *walk, const struct hf_variable *variable)
{
	const struct hf_type *type = variable->type;
	const size_t length = walk->name.length, found = json_array_size(walk->rows);
	const bool is_array = type && type->kind == HF_KIND_ARRAY;
	struct hf_variable child;

	walk->budget -= (int64_t)length;
	if (walk->budget < 0 || walk->name.failed) {
		walk->truncated = true;
	} else if (type && matches(walk, variable)) {
		walk->truncated = found == ROWS_MAX;
		if (!walk->truncated)
			add_row(walk, variable);
	} else if (is_array && enter_named_element(walk, &child)) {
		search(walk, &child);
	} else {
		for (uint32_t i = 0; !walk->truncated && i < child_count(walk, type); i++) {
			if (is_hidden(type, i))
				continue;
			child = enter(walk, variable, i);
			search(walk, &child);
			hf_text_truncate(&walk->name, length);
			/*
			 * All elements have the same members, so if the first has no match, none
			 * has.
			 */
			if (is_array && json_array_size(walk->rows) == found)
				break;
		}
	}
}

int hf_web_search(const struct hf_web_request *request, json_t *out, struct hf_error *error)
{
	struct hf_variable variable = { 0 };
	struct walk walk;

	if (!request->query || !*request->query || strlen(request->query) > QUERY_MAX)
		return hf_fail(error, -EINVAL, "a search takes 1 to %d characters", QUERY_MAX);
	walk = walk_begin(&request->symbols, request->query);
	search(&walk, &variable);
	/* The query may be an undeclared address, or a full name that the search did not reach. */
	if (!json_array_size(walk.rows) &&
	    !hf_name_resolve(walk.tables, walk.layout, walk.query, &variable, NULL)) {
		hf_text_printf(&walk.name, "%s", walk.query);
		add_row(&walk, &variable);
	}
	json_object_set_new(out, "complete", json_boolean(!walk.truncated));
	return walk_end(&walk, out, error);
}
