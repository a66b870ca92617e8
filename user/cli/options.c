// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Parses and checks the command line. This does not use getopt_long(), which would take the -5 of
 * "set x -5" for an option.
 */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/macros.h"
#include "base/text/suggest.h"
#include "cli/cli.h"

#define ALWAYS_TAKEN (HF_TAKES(STATE) | HF_TAKES(HELP) | HF_TAKES(VERSION))

static const struct {
	const char *name;
	char letter;
	const char *value; /* how the help names its value, or NULL for a flag */
	const char *help;
} options[HF_OPTIONS] = {
	[HF_OPTION_OUTPUT] = { "--output", 'o', "APP", "the application file to write" },
	[HF_OPTION_TARGET] = { "--target", 0, "TRIPLET",
			       "build for a board, such as aarch64-linux-gnu" },
	[HF_OPTION_SCANS] = { "--scans", 0, "N", "end after so many scans" },
	[HF_OPTION_SET] = { "--set", 0, "NAME=VALUE[@SCAN]",
			    "write once, before that scan (default 0)" },
	[HF_OPTION_PRINT] = { "--print", 0, "NAME", "print this at the end (default: everything)" },
	[HF_OPTION_WATCHDOG] = { "--watchdog", 0, "DURATION",
				 "CPU time that a scan may take (default 5s)" },
	[HF_OPTION_CONFIG] = { "--config", 0, "FILE", "the controller's settings" },
	[HF_OPTION_DEVICE] = { "--device", 0, "kernel|soft",
			       "insist on the kernel module or the soft device" },
	[HF_OPTION_COLD] = { "--cold", 0, NULL, "discard the retained data" },
	[HF_OPTION_STOPPED] = { "--stopped", 0, NULL, "come up without starting the tasks" },
	[HF_OPTION_RETAINED] = { "--retained", 0, NULL,
				 "every retained variable, in place of names" },
	[HF_OPTION_PRIORITY] = { "--priority", 0, NULL, "put: finish it even if the power fails" },
	[HF_OPTION_ERASE] = { "--erase", 0, NULL, "format: discard what the store holds" },
	[HF_OPTION_DRY_RUN] = { "--dry-run", 0, NULL, "print the plan, and change nothing" },
	[HF_OPTION_TRIAL] = { "--trial", 0, "DURATION", "undo it unless it is confirmed in time" },
	[HF_OPTION_PERSIST] = { "--persist", 0, NULL, "keep it through restarts and power cuts" },
	[HF_OPTION_ALL] = { "--all", 0, NULL, "every force, in place of a name" },
	[HF_OPTION_FORCE] = { "--force", 0, NULL,
			      "make a lone standby the primary, even if not in step" },
	[HF_OPTION_CSV] = { "--csv", 0, NULL, "print a row for every scan" },
	[HF_OPTION_TASK] = { "--task", 0, "NAME", "the task whose scans count" },
	[HF_OPTION_JSON] = { "--json", 0, NULL, "print JSON" },
	[HF_OPTION_DURATION] = { "--duration", 0, "DURATION", "end after so long" },
	[HF_OPTION_COUNT] = { "--count", 0, "N", "end after so many reports" },
	[HF_OPTION_TIMELINE] = { "--timeline", 0, "FILE", "write a timeline that Perfetto opens" },
	[HF_OPTION_EVENTS] = { "--events", 0, "N", "the timeline's limit (default 500000)" },
	[HF_OPTION_DIALECT] = { "--dialect", 0, "standard|openplc",
				"whose rules to follow where they differ" },
	[HF_OPTION_HOST] = { "--host", 0, "[USER@]HOST",
			     "the controller on that machine, through ssh" },
	[HF_OPTION_STATE] = { "--state", 0, "DIR", "the controller's folder (or HOLDFAST_STATE)" },
	[HF_OPTION_HELP] = { "--help", 'h', NULL, "explain the tool, or one command" },
	[HF_OPTION_VERSION] = { "--version", 0, NULL, "print the version" },
};

/* Negative numbers, including -Inf, are operands. */
static bool is_option(const char *word)
{
	return word[0] == '-' && (word[1] == '-' || isalpha((unsigned char)word[1])) &&
	       strcasecmp(word, "-Inf");
}

/*
 * Returns the option that @word names, or -EINVAL. Sets *@value if the word includes the value, as
 * --output=APP and -oAPP do.
 */
static int identify(const char *word, const char **value, struct hf_error *error)
{
	struct hf_suggestion nearest = { word, strcspn(word, "="), NULL, 0 };

	for (int i = 0; i < HF_OPTIONS; i++) {
		if (word[1] == options[i].letter && (options[i].value || !word[2])) {
			*value = word[2] ? word + 2 : NULL;
			return i;
		}
		if (!strncmp(word, options[i].name, nearest.length) &&
		    !options[i].name[nearest.length]) {
			*value = word[nearest.length] ? word + nearest.length + 1 : NULL;
			return i;
		}
		hf_suggestion_offer(&nearest, options[i].name);
	}
	hf_error_set(error, "there is no option %.*s", (int)nearest.length, word);
	hf_suggestion_explain(&nearest, error);
	return -EINVAL;
}

static int add(struct hf_words *words, const char *word, struct hf_error *error)
{
	if (!HF_GROW(words->items, words->count))
		return hf_fail_memory(error);
	words->items[words->count++] = word;
	return 0;
}

/* Parses the option at *@word. If its value is the next word, *@word is advanced to that. */
static int parse_option(struct hf_arguments *arguments, char ***word, struct hf_error *error)
{
	const char *value = NULL;
	int option = identify(**word, &value, error);

	if (option < 0)
		return HF_WRONG_USAGE;
	if (value && !options[option].value)
		return hf_fail(error, HF_WRONG_USAGE, "%s takes no value", options[option].name);
	if (!value)
		value = options[option].value ? *++*word : **word;
	if (!value || !*value)
		return hf_fail(error, HF_WRONG_USAGE, "%s needs a value: %s", options[option].name,
			       options[option].value);
	return add(&arguments->options[option], value, error);
}

int hf_arguments_parse(struct hf_arguments *arguments, int argc, char **argv,
		       struct hf_error *error)
{
	bool only_operands = false;
	int ret = 0;

	memset(arguments, 0, sizeof(*arguments));
	for (char **word = argv + 1; !ret && word < argv + argc; word++) {
		if (only_operands || !is_option(*word))
			ret = add(&arguments->operands, *word, error);
		else if (!strcmp(*word, "--"))
			only_operands = true;
		else
			ret = parse_option(arguments, &word, error);
	}
	return ret;
}

/* Returns whether @word is one of @choices, which are separated by "|". */
static bool is_a_choice(const char *choices, const char *word)
{
	size_t length = strcspn(choices, "|");

	for (; strlen(word) != length || strncmp(choices, word, length);
	     length = strcspn(choices, "|")) {
		if (!choices[length])
			return false;
		choices += length + 1;
	}
	return true;
}

int hf_arguments_check(const struct hf_arguments *arguments, struct hf_error *error)
{
	const struct hf_command *command = arguments->command;

	for (int i = 0; i < HF_OPTIONS; i++) {
		const char *value = hf_option(arguments, i), *choices = options[i].value;

		if (value && !((command->options | ALWAYS_TAKEN) & 1ull << i))
			return hf_fail(error, HF_WRONG_USAGE, "%s does not take %s", command->name,
				       options[i].name);
		if (value && choices && strchr(choices, '|') && !is_a_choice(choices, value))
			return hf_fail(error, HF_WRONG_USAGE, "%s takes %s, not '%s'",
				       options[i].name, choices, value);
	}
	if (arguments->operands.count < command->min_operands)
		return hf_fail(error, HF_WRONG_USAGE, "%s needs more arguments", command->name);
	if (arguments->operands.count > command->max_operands)
		return hf_fail(error, HF_WRONG_USAGE, "unexpected argument '%s'",
			       arguments->operands.items[command->max_operands]);
	return 0;
}

int hf_action_run(const struct hf_action *actions, const struct hf_arguments *arguments,
		  struct hf_error *error)
{
	const char *command = arguments->command->name, *name = arguments->operands.items[0];
	struct hf_suggestion nearest = { name, strlen(name), NULL, 0 };
	const struct hf_action *action;

	for (action = actions; action->name && strcmp(action->name, name); action++)
		hf_suggestion_offer(&nearest, action->name);
	if (!action->name) {
		hf_error_set(error, "%s has no action '%s'", command, name);
		hf_suggestion_explain(&nearest, error);
		return HF_WRONG_USAGE;
	}
	for (int i = 0; i < HF_OPTIONS; i++)
		if (hf_option(arguments, i) &&
		    !((action->options | HF_TAKES(HOST) | ALWAYS_TAKEN) & 1ull << i))
			return hf_fail(error, HF_WRONG_USAGE, "%s %s does not take %s", command,
				       name, options[i].name);
	if (arguments->operands.count != action->operands + 1)
		return hf_fail(error, HF_WRONG_USAGE, "%s %s takes %s", command, name,
			       action->synopsis);
	return action->run(arguments, error);
}

void hf_arguments_free(struct hf_arguments *arguments)
{
	for (int i = 0; i < HF_OPTIONS; i++)
		free(arguments->options[i].items);
	free(arguments->operands.items);
}

bool hf_cli_parse_count(const char *text, uint64_t *count)
{
	if (!*text || text[strspn(text, "0123456789")])
		return false;
	*count = strtoull(text, NULL, 10);
	return true;
}

const char *hf_option_name(enum hf_option option)
{
	return options[option].name;
}

bool hf_option_takes_value(enum hf_option option)
{
	return options[option].value;
}

void hf_options_print_help(const struct hf_command *command)
{
	unsigned long long shown =
		command ? command->options | HF_TAKES(HELP) : HF_TAKES(HOST) | ALWAYS_TAKEN;

	printf("\nOptions, which may stand anywhere before a --:\n");
	for (int i = 0; i < HF_OPTIONS; i++) {
		int width;

		if (!(shown & 1ull << i))
			continue;
		width = options[i].letter ? printf("  -%c, ", options[i].letter) : printf("      ");
		width += printf("%s %s", options[i].name, options[i].value ? options[i].value : "");
		printf("%*s%s\n", 34 - width, "", options[i].help);
	}
}
