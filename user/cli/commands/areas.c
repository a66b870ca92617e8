// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The commands areas, which shows where the instances lie in the data memory and what is free, and
 * digest, which prints a hash of that memory.
 */
#include <stdio.h>
#include <string.h>

#include "base/macros.h"
#include "cli/cli.h"

#define BAR_WIDTH 64

static const char *text(const json_t *object, const char *key)
{
	return json_string_value(json_object_get(object, key)) ?: "";
}

/*
 * Draws the area as a bar. A column shows as used if any of its bytes is, so that even the smallest
 * instance is visible.
 */
static void print_bar(const json_t *area)
{
	json_int_t size = MAX(hf_json_get_integer(area, "size"), 1);
	char bar[BAR_WIDTH];
	const json_t *instance;
	size_t i;

	memset(bar, '.', sizeof(bar));
	json_array_foreach(json_object_get(area, "instances"), i, instance) {
		json_int_t start = hf_json_get_integer(instance, "offset") -
				   hf_json_get_integer(area, "offset");
		json_int_t end = start + hf_json_get_integer(instance, "size");

		for (int at = 0; at < BAR_WIDTH; at++)
			if (start * BAR_WIDTH < (at + 1) * size && end * BAR_WIDTH > at * size)
				bar[at] = '#';
	}
	printf("  [%.*s]\n", BAR_WIDTH, bar);
}

static void print_ranges(const json_t *area)
{
	const json_t *instances = json_object_get(area, "instances");
	const json_t *holes = json_object_get(area, "free");
	bool shared = !strcmp(text(area, "kind"), "extension");
	size_t i = 0, j = 0;

	while (i < json_array_size(instances) || j < json_array_size(holes)) {
		const json_t *instance = json_array_get(instances, i);
		const json_t *hole = json_array_get(holes, j);
		bool is_free =
			!instance || (hole && hf_json_get_integer(hole, "offset") <
						      hf_json_get_integer(instance, "offset"));
		const json_t *range = is_free ? hole : instance;

		printf("  %9lld %9lld  ", hf_json_get_integer(range, "offset"),
		       hf_json_get_integer(range, "size"));
		if (is_free)
			puts("(free)");
		else if (shared && *text(instance, "task"))
			printf("%s : %s, of task %s\n", text(instance, "name"),
			       text(instance, "type"), text(instance, "task"));
		else
			printf("%s : %s\n", text(instance, "name"), text(instance, "type"));
		i += !is_free;
		j += is_free;
	}
}

static void print_area(const json_t *area)
{
	if (strcmp(text(area, "kind"), "task") != 0)
		printf("%s", text(area, "kind"));
	else if (*text(area, "task"))
		printf("task %s", text(area, "task"));
	else
		printf("no task");
	printf(": %lld of %lld bytes used, %lld free\n", hf_json_get_integer(area, "used"),
	       hf_json_get_integer(area, "size"),
	       hf_json_get_integer(area, "size") - hf_json_get_integer(area, "used"));
	print_bar(area);
	printf("  %9s %9s\n", "offset", "bytes");
	print_ranges(area);
}

int hf_command_areas(const struct hf_arguments *arguments, struct hf_error *error)
{
	const json_t *map, *area;
	json_t *reply;
	size_t i;
	int ret = hf_cli_ask(arguments, json_object(), NULL, &reply, error);

	if (ret)
		return ret;
	map = json_object_get(reply, "areas");
	if (hf_option(arguments, HF_OPTION_JSON)) {
		hf_cli_print_json(map);
	} else {
		json_array_foreach(json_object_get(map, "areas"), i, area) {
			if (i)
				putchar('\n');
			print_area(area);
		}
	}
	json_decref(reply);
	return 0;
}

int hf_command_digest(const struct hf_arguments *arguments, struct hf_error *error)
{
	json_t *reply;
	int ret = hf_cli_ask(arguments, json_object(), NULL, &reply, error);

	if (ret)
		return ret;
	puts(text(reply, "digest"));
	json_decref(reply);
	return 0;
}
