// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The commands get, set, force and unforce. Names and values travel as text, and the controller,
 * which knows the types, parses and prints them.
 */
#include <stdio.h>
#include <string.h>

#include "app/values/value.h"
#include "cli/cli.h"

static bool are_strings(const json_t *values, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (!json_is_string(json_array_get(values, i)))
			return false;
	return json_array_size(values) == count;
}

int hf_command_get(const struct hf_arguments *arguments, struct hf_error *error)
{
	const struct hf_words *words = &arguments->operands;
	struct hf_lines lines = { (char **)words->items, words->count };
	bool retained = hf_option(arguments, HF_OPTION_RETAINED);
	const json_t *names, *values;
	json_t *reply;
	size_t count;
	int ret;

	if (retained == (words->count > 0))
		return hf_fail(error, HF_WRONG_USAGE, "get needs either names or --retained");
	ret = hf_cli_ask(arguments,
			 json_pack("{so sb}", "names", hf_json_lines(&lines), "retained", retained),
			 NULL, &reply, error);
	if (ret)
		return ret;
	names = json_object_get(reply, "names");
	values = json_object_get(reply, "values");
	count = retained ? json_array_size(names) : words->count;
	if (!are_strings(values, count) || (retained && !are_strings(names, count)))
		ret = hf_fail(error, -EPROTO, "the controller's reply lacks a value for each name");
	for (size_t i = 0; !ret && i < count; i++)
		printf("%s = %s\n",
		       retained ? json_string_value(json_array_get(names, i)) : words->items[i],
		       json_string_value(json_array_get(values, i)));
	json_decref(reply);
	return ret;
}

/*
 * Returns @value as a JSON string. A byte that is not UTF-8 has to travel as $xx, which stands for
 * a byte only inside quotes, so bare text that holds one is quoted first.
 */
static json_t *encode_value(const char *value)
{
	struct hf_text quoted = { NULL };
	json_t *json = json_string(value);

	if (json)
		return json;
	if (strchr("'\"[(", *value))
		return hf_json_text(value);
	hf_value_quote(value, strlen(value), &quoted);
	return hf_json_take_text(&quoted);
}

int hf_command_set(const struct hf_arguments *arguments, struct hf_error *error)
{
	const char **words = arguments->operands.items;

	return hf_cli_ask(arguments,
			  json_pack("{so so}", "name", hf_json_text(words[0]), "value",
				    encode_value(words[1])),
			  NULL, NULL, error);
}

int hf_command_force(const struct hf_arguments *arguments, struct hf_error *error)
{
	const char **words = arguments->operands.items;
	bool persistent = hf_option(arguments, HF_OPTION_PERSIST);

	return hf_cli_ask(arguments,
			  json_pack("{so so sb}", "name", hf_json_text(words[0]), "value",
				    encode_value(words[1]), "persistent", persistent),
			  NULL, NULL, error);
}

int hf_command_unforce(const struct hf_arguments *arguments, struct hf_error *error)
{
	const struct hf_words *words = &arguments->operands;
	bool all = hf_option(arguments, HF_OPTION_ALL);

	if (all == (words->count > 0))
		return hf_fail(error, HF_WRONG_USAGE, "unforce needs either a name or --all");
	return hf_cli_ask(arguments,
			  all ? json_pack("{sb}", "all", true) :
				json_pack("{so}", "name", hf_json_text(words->items[0])),
			  NULL, NULL, error);
}
