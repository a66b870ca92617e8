// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* A line of JSON with the version and the digest of what follows, and then the list. */
#include <stdlib.h>
#include <string.h>

#include "app/app.h"
#include "runtime/force/table.h"

#define VERSION 1

static bool has_control(const char *text)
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
	if (has_control(hf_force_name(force)) || has_control(hf_force_value(force)))
		return hf_fail(
			error, -EINVAL,
			"a force must be one line with no control character; in a string, write $N or $1B");
	return 0;
}

json_t *hf_force_list_persistent(const json_t *list)
{
	json_t *chosen = json_array(), *force;
	size_t i;

	json_array_foreach(list, i, force)
		if (hf_force_persists(force) && json_array_append(chosen, force)) {
			json_decref(chosen);
			return NULL;
		}
	return chosen;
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
