// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The command retained, which exports and imports a running controller's retained values as text.
 */
#include <stdlib.h>
#include <string.h>

#include "app/retain/backup.h"
#include "base/file.h"
#include "base/text/encoding.h"
#include "cli/cli.h"

/* The reply's payload is the description of the retained data, followed by the packed values. */
static int print_values(const struct hf_exchange *exchange, struct hf_error *error)
{
	size_t size = (size_t)hf_json_get_integer(exchange->reply, "description_size");
	struct hf_description description;
	int ret;

	if (!size || size > exchange->payload_size)
		return hf_fail(error, -EPROTO, "the controller's reply lacks the values");
	ret = hf_description_open(&description, exchange->payload, size, error);
	if (!ret)
		ret = hf_backup_write(&description, (char *)exchange->payload + size,
				      exchange->payload_size - size, stdout, error);
	hf_description_free(&description);
	return ret;
}

static int export(const struct hf_arguments *arguments, struct hf_error *error)
{
	struct hf_exchange exchange = { .command = "export" };
	int ret = hf_cli_exchange(arguments, json_object(), &exchange, error);

	if (!ret)
		ret = print_values(&exchange, error);
	hf_exchange_free(&exchange);
	return ret;
}

int hf_cli_read_text(const char *path, char **text, struct hf_error *error)
{
	size_t size;
	void *data;
	int ret = hf_file_read_input(path, HF_APP_MAX, &data, &size, error);

	if (ret)
		return ret;
	ret = hf_text_decode(data, size, text, error);
	free(data);
	return ret ? hf_fail_within(error, ret, "%s", path) : 0;
}

static int import(const struct hf_arguments *arguments, struct hf_error *error)
{
	const char *path = arguments->operands.items[1];
	struct hf_exchange exchange = { .command = "import" };
	char *text;
	int ret = hf_cli_read_text(path, &text, error);

	if (ret)
		return ret;
	exchange.data = text;
	exchange.size = strlen(text);
	ret = hf_cli_exchange(arguments, json_pack("{so}", "file", hf_json_text(path)), &exchange,
			      error);
	hf_cli_print_notes(exchange.reply, "skipped", "skipped ");
	if (!ret)
		fprintf(stderr, "holdfast: values imported: %lld\n",
			hf_json_get_integer(exchange.reply, "imported"));
	hf_exchange_free(&exchange);
	free(text);
	return ret;
}

int hf_command_retained(const struct hf_arguments *arguments, struct hf_error *error)
{
	static const struct hf_action actions[] = {
		{ "export", "no argument", 0, 0, export },
		{ "import", "FILE", 1, 0, import },
		{ 0 },
	};

	return hf_action_run(actions, arguments, error);
}
