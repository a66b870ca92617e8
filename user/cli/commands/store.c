// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The command store, which writes, reads, lists and removes objects in the controller's store. */
#include <linux/holdfast_store.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "app/values/value.h"
#include "base/file.h"
#include "cli/cli.h"
#include "storage/objects.h"

static int ask(const struct hf_arguments *arguments, struct hf_exchange *exchange,
	       struct hf_error *error)
{
	const struct hf_words *words = &arguments->operands;
	const char *name = words->count > 1 ? words->items[1] : NULL;
	int ret = name ? hf_object_check_name(name, error) : 0;

	if (ret)
		return ret;
	exchange->no_timeout = true;
	return hf_cli_exchange(arguments,
			       json_pack("{ss ss* sb sb}", "action", words->items[0], "name", name,
					 "priority", !!hf_option(arguments, HF_OPTION_PRIORITY),
					 "erase", !!hf_option(arguments, HF_OPTION_ERASE)),
			       exchange, error);
}

static int put(const struct hf_arguments *arguments, struct hf_error *error)
{
	struct hf_exchange exchange = { 0 };
	void *data = NULL;
	int ret = hf_file_read_input(arguments->operands.items[2], HF_MAX_OBJECT, &data,
				     &exchange.size, error);

	exchange.data = data;
	if (!ret)
		ret = ask(arguments, &exchange, error);
	hf_exchange_free(&exchange);
	free(data);
	return ret;
}

/* Serves get, rm and format. Only the reply to a get has a payload to print. */
static int ask_and_print(const struct hf_arguments *arguments, struct hf_error *error)
{
	struct hf_exchange exchange = { 0 };
	int ret = ask(arguments, &exchange, error);

	if (!ret && exchange.payload_size &&
	    fwrite(exchange.payload, exchange.payload_size, 1, stdout) != 1)
		ret = hf_fail_errno(error, "cannot write the output");
	hf_exchange_free(&exchange);
	return ret;
}

static void print_object(json_t *object)
{
	const char *name = "?", *date = "?";
	json_int_t size = 0, intended = 0;
	int partial = 0, priority = 0;
	struct hf_text shown = { 0 };

	json_unpack(object, "{ss sI sI sb sb ss}", "name", &name, "size", &size, "intended",
		    &intended, "partial", &partial, "priority", &priority, "time", &date);
	/* A store that another program wrote may hold any name, so a bad one is quoted. */
	if (hf_object_check_name(name, NULL))
		hf_value_quote(name, strlen(name), &shown);
	printf("%s  %-8s %10lld  %s", date, priority ? "priority" : "ordinary", size,
	       shown.length ? hf_text_get(&shown) : name);
	if (partial)
		printf("  (partial: %lld of %lld bytes)", size, intended);
	putchar('\n');
	hf_text_free(&shown);
}

void hf_cli_print_objects(const struct hf_arguments *arguments, json_t *objects)
{
	json_t *object;
	size_t i;

	if (hf_option(arguments, HF_OPTION_JSON))
		hf_cli_print_json(objects);
	else
		json_array_foreach(objects, i, object)
			print_object(object);
}

static int list(const struct hf_arguments *arguments, struct hf_error *error)
{
	struct hf_exchange exchange = { 0 };
	int ret = ask(arguments, &exchange, error);
	json_t *objects = json_object_get(exchange.reply, "objects");

	if (!ret && !json_is_array(objects))
		ret = hf_fail(error, -EPROTO, "the controller's reply lacks 'objects'");
	if (!ret)
		hf_cli_print_objects(arguments, objects);
	hf_exchange_free(&exchange);
	return ret;
}

int hf_command_store(const struct hf_arguments *arguments, struct hf_error *error)
{
	static const struct hf_action actions[] = {
		{ "put", "NAME FILE", 2, HF_TAKES(PRIORITY), put },
		{ "get", "NAME", 1, 0, ask_and_print },
		{ "list", "no argument", 0, HF_TAKES(JSON), list },
		{ "rm", "NAME", 1, 0, ask_and_print },
		{ "format", "no argument", 0, HF_TAKES(ERASE), ask_and_print },
		{ 0 },
	};

	return hf_action_run(actions, arguments, error);
}
