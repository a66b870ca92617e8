// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Binds a list of forces to a program's variables, and writes and reads the table that names them.
 * The table is a line of JSON with its version and the digest of what follows, and then the list.
 */
#include <stdlib.h>
#include <string.h>

#include "base/macros.h"
#include "runtime/force/set.h"

#define VERSION 1

static bool has_control_character(const char *text)
{
	for (const uint8_t *at = (const uint8_t *)text; *at; at++)
		if (*at < ' ' || *at == 0x7f || (*at == 0xc2 && at[1] < 0xa0))
			return true;
	return false;
}

int hf_force_check(const json_t *force, struct hf_error *error)
{
	if (!hf_force_name(force) || !hf_force_value(force) ||
	    !json_is_boolean(json_object_get(force, "persistent")))
		return hf_fail(error, -EINVAL, "a force lacks its name, its value or its flag");
	if (has_control_character(hf_force_name(force)) ||
	    has_control_character(hf_force_value(force)))
		return hf_fail(
			error, -EINVAL,
			"a force must be one line with no control character; in a string, write $N or $1B");
	return 0;
}

int hf_force_table_write(const json_t *list, char **table, struct hf_error *error)
{
	char *body = json_dumps(list, JSON_COMPACT), digest[HF_DIGEST_TEXT_SIZE];
	struct hf_text text = { 0 };
	size_t size;

	*table = NULL;
	if (!body)
		return hf_fail_memory(error);
	hf_digest_text(body, strlen(body), digest);
	if (json_array_size(list))
		hf_text_printf(&text, "{\"version\":%d,\"digest\":\"%s\"}\n%s", VERSION, digest,
			       body);
	free(body);
	size = text.length + 1;
	if (size > HF_FORCE_TABLE_ROOM) {
		hf_text_free(&text);
		return hf_fail(
			error, -E2BIG,
			"the names and values of all forces would take %zu bytes, and there is room for %u",
			size, HF_FORCE_TABLE_ROOM);
	}
	*table = hf_text_take(&text);
	return *table ? 0 : hf_fail_memory(error);
}

static int check_head(const char *table, const char *body, size_t body_size, struct hf_error *error)
{
	json_t *head = json_loadb(table, (size_t)(body - table), 0, NULL);
	const char *stated = json_string_value(json_object_get(head, "digest"));
	json_int_t version = json_integer_value(json_object_get(head, "version"));
	char digest[HF_DIGEST_TEXT_SIZE];
	int err = 0;

	hf_digest_text(body, body_size, digest);
	if (version > VERSION)
		err = hf_fail(error, -EUCLEAN, "a newer release wrote them, in version %lld",
			      version);
	else if (version != VERSION || !stated || strcmp(stated, digest) != 0)
		err = hf_fail(error, -EUCLEAN, "they are damaged");
	json_decref(head);
	return err;
}

int hf_force_table_read(const char *table, size_t size, json_t **list, struct hf_error *error)
{
	const char *newline = memchr(table, '\n', size), *body = newline ? newline + 1 : table;
	size_t body_size = size - (size_t)(body - table), i;
	int err = check_head(table, body, body_size, error);
	json_t *force;

	*list = err ? NULL : json_loadb(body, body_size, 0, NULL);
	if (!err && (!json_is_array(*list) || json_array_size(*list) > HF_FORCES_MAX))
		err = hf_fail(error, -EUCLEAN, "they are not a list of at most %d", HF_FORCES_MAX);
	json_array_foreach(*list, i, force)
		if (!err && hf_force_check(force, error))
			err = -EUCLEAN;
	if (err) {
		json_decref(*list);
		*list = NULL;
	}
	return err;
}

const char *hf_force_set_owner(const struct hf_force_set *set, const struct hf_patch *patch)
{
	return patch ? hf_force_name(json_array_get(set->list, patch->owner)) : NULL;
}

static int check_fit(const struct hf_force_set *set, const struct hf_assignment *assignment,
		     struct hf_error *error)
{
	const char *other =
		hf_force_set_owner(set, hf_overlay_find_overlap(&set->values->overlay, assignment));
	size_t bytes = 0;

	for (uint32_t i = 0; i < assignment->size; i++)
		bytes += assignment->mask[i] != 0;
	if (!bytes)
		return hf_fail(error, -EINVAL, "the value names no member or element");
	if (other)
		return hf_fail(error, -EEXIST, "it overlaps the force on %s", other);
	if (json_array_size(set->list) == HF_FORCES_MAX)
		return hf_fail(error, -E2BIG, "there can be at most %d forces", HF_FORCES_MAX);
	bytes += set->values->overlay.bytes.length;
	if (bytes > HF_FORCED_BYTES_MAX)
		return hf_fail(error, -E2BIG, "%zu bytes would be forced, and the limit is %u",
			       bytes, HF_FORCED_BYTES_MAX);
	return 0;
}

static int add(struct hf_force_set *set, json_t *force, const struct hf_program *program,
	       struct hf_error *error)
{
	uint32_t index = (uint32_t)json_array_size(set->list);
	struct hf_assignment assignment;
	struct hf_variable variable;
	int err = hf_name_resolve_bit(&program->app->tables, &program->layout, hf_force_name(force),
				      &variable, error);

	if (!err)
		err = hf_assignment_parse(&assignment, &variable, hf_force_value(force), error);
	if (err)
		return err;
	err = check_fit(set, &assignment, error);
	if (!err && (hf_overlay_add(&set->values->overlay, &assignment, index) ||
		     json_array_append(set->list, force)))
		err = hf_fail_memory(error);
	hf_assignment_free(&assignment);
	return err;
}

/* The table is one more patch, so it is in every commit that brings the values. */
static int add_table(struct hf_force_set *set, struct hf_error *error)
{
	struct hf_patch patch = { HF_FORCE_TABLE_AT, .owner = HF_FORCES_MAX, .mask = 0xff };
	char *table;
	int err = hf_force_table_write(set->list, &table, error);

	if (err)
		return err;
	patch.size = (uint32_t)strlen(table) + 1;
	err = hf_overlay_add_patch(&set->values->overlay, patch, table);
	free(table);
	return err ? hf_fail_memory(error) : 0;
}

static int find_pages(struct hf_forced *values, const struct hf_task_plan *plan, uint32_t page_size)
{
	const struct hf_spans *spans = &values->overlay.spans;
	struct hf_spans *pages = &values->pages[plan->slot];
	uint32_t at = 0;

	for (size_t i = 0; i < spans->count; i++)
		for (at = MAX(at, spans->items[i].start / page_size * page_size);
		     at < spans->items[i].end; at += page_size)
			if (hf_task_plan_uses(plan, &(struct hf_range){ at, 1 }, page_size) &&
			    hf_spans_add(pages, at, at + page_size))
				return -ENOMEM;
	hf_spans_merge(pages, 0);
	return 0;
}

int hf_force_set_make(struct hf_force_set *set, const json_t *list,
		      const struct hf_program *program, uint32_t page_size, bool strict,
		      struct hf_error *error)
{
	struct hf_error why;
	json_t *force;
	size_t i;
	int err;

	hf_force_set_free(set);
	hf_forced_assign(&set->values, calloc(1, sizeof(*set->values)));
	set->list = json_array();
	if (!set->values || !set->list)
		return hf_fail_memory(error);
	json_array_foreach(list, i, force) {
		err = add(set, force, program, &why);
		if (err == -ENOMEM || (err && strict))
			return hf_fail(error, err, "%s", why.text);
		if (err &&
		    hf_lines_add(&set->dropped, "%.200s: %s", hf_force_name(force), why.text))
			return hf_fail_memory(error);
	}
	err = add_table(set, error);
	hf_overlay_finish(&set->values->overlay);
	for (i = 0; !err && i < program->task_count; i++)
		if (find_pages(set->values, &program->tasks[i], page_size))
			err = hf_fail_memory(error);
	return err;
}

void hf_force_set_free(struct hf_force_set *set)
{
	hf_forced_assign(&set->values, NULL);
	hf_lines_free(&set->dropped);
	json_decref(set->list);
	set->list = NULL;
}
