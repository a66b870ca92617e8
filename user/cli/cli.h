/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What the parts of the holdfast tool share: the command line, the client of the control socket,
 * and the entry point of each command. main.c has the table of commands.
 *
 * Every command runs on the main thread, so there are no locks. The strings in struct hf_arguments
 * point into argv. A command returns 0, a negative errno or HF_WRONG_USAGE, and explains a failure
 * in @error, which main() prints.
 */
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

/* A set of options is a bit mask, and this is the bit of one option. */
#define HF_TAKES(option) (1ull << HF_OPTION_##option)
/* The options of every command that talks to a controller. */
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
	const char *details; /* further text for the command's own --help, or NULL */
	unsigned long long options; /* those it accepts besides --state, --help and --version */
	size_t min_operands;
	size_t max_operands;
	/* Runs the command. If it has printed a failure itself, it leaves @error empty. */
	int (*run)(const struct hf_arguments *arguments, struct hf_error *error);
};

/* A subcommand, such as the "put" of "store put", which the first operand selects. */
struct hf_action {
	const char *name; /* NULL ends the list */
	const char *synopsis;
	size_t operands; /* how many operands follow its name */
	unsigned long long options;
	int (*run)(const struct hf_arguments *arguments, struct hf_error *error);
};

/* Finds the action that the first operand names, checks its arguments, and runs it. */
int hf_action_run(const struct hf_action *actions, const struct hf_arguments *arguments,
		  struct hf_error *error);

/*
 * Splits argv into options and operands. The command's name is the first operand. The caller frees
 * @arguments, even after a failure.
 */
int hf_arguments_parse(struct hf_arguments *arguments, int argc, char **argv,
		       struct hf_error *error);
/* Checks the options and the number of operands against arguments->command. */
int hf_arguments_check(const struct hf_arguments *arguments, struct hf_error *error);
void hf_arguments_free(struct hf_arguments *arguments);
const char *hf_option_name(enum hf_option option);
bool hf_option_takes_value(enum hf_option option);
void hf_options_print_help(const struct hf_command *command);

/* Returns the last value of @option, or NULL if it was not given. A flag's value is its name. */
static inline const char *hf_option(const struct hf_arguments *arguments, enum hf_option option)
{
	const struct hf_words *values = &arguments->options[option];

	return values->count ? values->items[values->count - 1] : NULL;
}

/* Parses a string of decimal digits. A number too large for 64 bits gives UINT64_MAX. */
bool hf_cli_parse_count(const char *text, uint64_t *count);

/*
 * Reads the application file that the operands name, or compiles the source files that they name.
 * The caller frees *@app, whose code is not loaded.
 */
int hf_cli_application(const struct hf_arguments *arguments, struct hf_app **app,
		       struct hf_error *error);

/* One request to the controller and its reply. The caller fills in the first group of members. */
struct hf_exchange {
	/* the request's name, or NULL to use the name of the running command */
	const char *command;
	const void *data; /* raw bytes to send after the request, or NULL */
	size_t size;
	/* wait beyond the timeout, as long as the controller answers status requests */
	bool no_timeout;
	/* if not NULL, receives the open connection after a successful reply */
	struct hf_channel *stream;

	json_t *reply; /* set only if the request succeeded */
	void *payload; /* the raw bytes that followed the reply */
	size_t payload_size;
};

/*
 * Sends @request, receives the reply, and prints the reply's notes on standard error. Takes over
 * the reference to @request, and treats NULL as a lack of memory. After a success the caller calls
 * hf_exchange_free(), which is harmless after a failure.
 */
int hf_cli_exchange(const struct hf_arguments *arguments, json_t *request,
		    struct hf_exchange *exchange, struct hf_error *error);
void hf_exchange_free(struct hf_exchange *exchange);

/*
 * Like hf_cli_exchange(), and sends the file of @app unless that is NULL. The caller releases
 * *@reply, or passes NULL to discard the reply.
 */
int hf_cli_ask(const struct hf_arguments *arguments, json_t *request, const struct hf_app *app,
	       json_t **reply, struct hf_error *error);

/* Returns the string member @key of @object, or "?" if there is none. */
const char *hf_cli_text(const json_t *object, const char *key);
void hf_cli_print_json(const json_t *json);
/* Prints each string of the list @key on standard error, after "holdfast: " and @prefix. */
void hf_cli_print_notes(const json_t *reply, const char *key, const char *prefix);
/* Prints a listing of a store's objects, as a table or, with --json, as JSON. */
void hf_cli_print_objects(const struct hf_arguments *arguments, json_t *objects);

/* Runs watch --csv. Takes over the reference to @request. */
int hf_watch_csv(const struct hf_arguments *arguments, json_t *request, struct hf_error *error);

/* Reads a text file, or standard input for "-", as UTF-8. The caller frees *@text. */
int hf_cli_read_text(const char *path, char **text, struct hf_error *error);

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
/* This one serves start, stop, reset, confirm and switchover. */
int hf_command_mode(const struct hf_arguments *arguments, struct hf_error *error);

#endif
