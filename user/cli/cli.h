/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What the parts of the holdfast tool share. */
#ifndef HF_CLI_CLI_H
#define HF_CLI_CLI_H

#include <jansson.h>
#include <stdbool.h>
#include <stddef.h>

#include "app/app.h"
#include "base/socket/channel.h"

enum hf_option {
	HF_OPTION_OUTPUT,
	HF_OPTION_TARGET,
	HF_OPTION_SCANS,
	HF_OPTION_SET,
	HF_OPTION_PRINT,
	HF_OPTION_WATCHDOG,
	HF_OPTION_CONFIG,
	HF_OPTION_DEVICE,
	HF_OPTION_COLD,
	HF_OPTION_STOPPED,
	HF_OPTION_RETAINED,
	HF_OPTION_PRIORITY,
	HF_OPTION_ERASE,
	HF_OPTION_DRY_RUN,
	HF_OPTION_TRIAL,
	HF_OPTION_PERSIST,
	HF_OPTION_ALL,
	HF_OPTION_FORCE,
	HF_OPTION_CSV,
	HF_OPTION_TASK,
	HF_OPTION_JSON,
	HF_OPTION_DURATION,
	HF_OPTION_COUNT,
	HF_OPTION_TIMELINE,
	HF_OPTION_EVENTS,
	HF_OPTION_DIALECT,
	HF_OPTION_HOST,
	HF_OPTION_STATE,
	HF_OPTION_HELP,
	HF_OPTION_VERSION,
	HF_OPTIONS
};

#define HF_TAKES(option) (1ull << HF_OPTION_##option)
/* Of a command that talks to a controller. */
#define HF_TAKES_CONTROLLER (HF_TAKES(HOST) | HF_TAKES(STATE))

/* A command returns this for exit status 2; any other failure gives 1. */
#define HF_WRONG_USAGE 2

struct hf_words {
	const char **items;
	size_t count;
};

struct hf_arguments {
	const struct hf_command *command;
	struct hf_words operands;
	struct hf_words options[HF_OPTIONS]; /* every value given, in order */
};

struct hf_command {
	const char *name;
	const char *synopsis;
	const char *summary;
	const char *details; /* for its own --help */
	unsigned long long options; /* HF_TAKES() of each, beside --state, --help and --version */
	size_t min_operands;
	size_t max_operands;
	/* A failure that has been reported already leaves @error empty. */
	int (*run)(const struct hf_arguments *arguments, struct hf_error *error);
};

/* What a command such as store does, by its first operand. */
struct hf_action {
	const char *name; /* NULL ends the list */
	const char *synopsis;
	size_t operands; /* after its name */
	unsigned long long options;
	int (*run)(const struct hf_arguments *arguments, struct hf_error *error);
};

int hf_action_run(const struct hf_action *actions, const struct hf_arguments *arguments,
		  struct hf_error *error);

/* Sorts the words into options and operands. The command's name is the first operand. */
int hf_arguments_parse(struct hf_arguments *arguments, int argc, char **argv,
		       struct hf_error *error);
/* Checks them against arguments->command. */
int hf_arguments_check(const struct hf_arguments *arguments, struct hf_error *error);
void hf_arguments_free(struct hf_arguments *arguments);
const char *hf_option_name(enum hf_option option);
bool hf_option_takes_value(enum hf_option option);
void hf_options_print_help(const struct hf_command *command);

/* The last value given, or NULL. For a flag it is the flag itself. */
static inline const char *hf_option(const struct hf_arguments *arguments, enum hf_option option)
{
	const struct hf_words *values = &arguments->options[option];

	return values->count ? values->items[values->count - 1] : NULL;
}

/* Digits only. A number too large for 64 bits comes out as the largest. */
bool hf_cli_parse_count(const char *text, uint64_t *count);

/* The application that the operands name, or that they compile to. It is not loaded. */
int hf_cli_application(const struct hf_arguments *arguments, struct hf_app **app,
		       struct hf_error *error);

struct hf_exchange {
	const char *command; /* NULL for the one that is running */
	const void *data; /* follows the request, unless it is NULL */
	size_t size;
	bool patient; /* wait for as long as the controller shows signs of life */
	struct hf_channel *stream; /* if set, gets the connection after a reply that says "ok" */

	json_t *reply; /* set only if it says "ok" */
	void *payload; /* the bytes that followed it */
	size_t payload_size;
};

/* Sends @request, which it drops and which may be NULL for lack of memory. Prints the notes. */
int hf_cli_exchange(const struct hf_arguments *arguments, json_t *request,
		    struct hf_exchange *exchange, struct hf_error *error);
void hf_exchange_free(struct hf_exchange *exchange);

/* The same, with @app's file as the data if there is one. The caller drops *@reply. */
int hf_cli_ask(const struct hf_arguments *arguments, json_t *request, const struct hf_app *app,
	       json_t **reply, struct hf_error *error);

/* The member @key of a reply's @object, or "?" if that is no string. */
const char *hf_cli_text(const json_t *object, const char *key);
void hf_cli_print_json(const json_t *json);
void hf_cli_print_objects(const struct hf_arguments *arguments, json_t *objects);

/* watch --csv. Takes over @request. */
int hf_cli_record(const struct hf_arguments *arguments, json_t *request, struct hf_error *error);

/* A text file, or with - standard input, as UTF-8 for the caller to free. */
int hf_cli_read_text(const char *path, char **text, struct hf_error *error);

/* Becomes the program @words[0] that lies beside this one. NULL ends @words. */
int hf_cli_become(const char **words, struct hf_error *error);

int hf_command_check(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_build(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_sim(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_run(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_status(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_log(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_get(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_set(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_force(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_unforce(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_watch(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_load(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_areas(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_digest(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_store(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_retained(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_image(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_trace(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_change(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_undo(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_doctor(const struct hf_arguments *arguments, struct hf_error *error);
int hf_command_relay(const struct hf_arguments *arguments, struct hf_error *error);
/* start, stop, reset, confirm and switchover */
int hf_command_mode(const struct hf_arguments *arguments, struct hf_error *error);

#endif
