// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * holdfast, the programming and debugging tool: the table of its commands, their help, and main().
 * A new command needs a row in the table, a declaration in cli.h, and a file in commands/.
 */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/macros.h"
#include "base/text/suggest.h"
#include "base/version.h"
#include "cli/cli.h"
#include "cli/remote/ssh.h"

#define MANY SIZE_MAX

static const struct hf_command commands[] = {
	{ "check", "FILE...", "find the errors in a program",
	  "Each is printed as FILE:LINE:COLUMN: error: TEXT, with its line and a caret.\n",
	  HF_TAKES(DIALECT), 1, MANY, hf_command_check },
	{ "build", "FILE... -o APP", "compile a program into an application file",
	  "A controller needs no compiler to run the file. If the build fails, an\n"
	  "existing APP stays as it was.\n",
	  HF_TAKES(OUTPUT) | HF_TAKES(TARGET) | HF_TAKES(HOST) | HF_TAKES(DIALECT), 1, MANY,
	  hf_command_build },
	{ "sim", "FILE...|APP --scans N", "run a program in simulated time",
	  "Scan k, from 0, sees the time k x tick, where the tick is the greatest common\n"
	  "divisor of the task intervals. --set and --print may be repeated:\n\n"
	  "  holdfast sim pump.st --scans 100 --set %IX0.0=TRUE@10 --print main.level\n",
	  HF_TAKES(SCANS) | HF_TAKES(SET) | HF_TAKES(PRINT) | HF_TAKES(WATCHDOG) |
		  HF_TAKES(DIALECT),
	  1, MANY, hf_command_sim },
	{ "run", "[FILE...|APP]", "be the controller, in the foreground",
	  "With no file it runs the stored application, and unless --config is given,\n"
	  "with the stored settings. "
	  "Retained values carry over by name and type.\n",
	  HF_TAKES(CONFIG) | HF_TAKES(DEVICE) | HF_TAKES(COLD) | HF_TAKES(STOPPED) |
		  HF_TAKES(DIALECT) | HF_TAKES(STATE),
	  0, MANY, hf_command_run },
	{ "status", "[--json]", "show the state of the controller and its tasks", NULL,
	  HF_TAKES(JSON) | HF_TAKES_CONTROLLER, 0, 0, hf_command_status },
	{ "get", "NAME...", "print variables, all from one committed state",
	  "A name is instance.variable, instance.block.member, instance.table[3], global\n"
	  "or an address such as %QX0.1, in any letter case.\n",
	  HF_TAKES(RETAINED) | HF_TAKES_CONTROLLER, 0, MANY, hf_command_get },
	{ "set", "NAME VALUE", "write a variable between two scans",
	  "The value is a literal, such as TRUE, -5, 16#FF, 1.5, T#1s500ms or Idle, or an\n"
	  "initialiser, such as [1, 2, 3] or (speed := 10). Text needs no quotes of its own.\n",
	  HF_TAKES_CONTROLLER, 2, 2, hf_command_set },
	{ "force", "NAME VALUE [--persist]", "hold a variable at a value, whoever writes it",
	  "Every scan starts with the value, and every committed state has it. Of a\n"
	  "structure, an instance or an array, only the parts that VALUE names are held.\n"
	  "'holdfast status' lists the forces.\n",
	  HF_TAKES(PERSIST) | HF_TAKES_CONTROLLER, 2, 2, hf_command_force },
	{ "unforce", "NAME|--all", "end the forces on a variable and on its parts", NULL,
	  HF_TAKES(ALL) | HF_TAKES_CONTROLLER, 0, 1, hf_command_unforce },
	{ "watch", "NAME... [--csv]", "show variables as they change, or record each scan",
	  "It goes on until it is interrupted. In a terminal the values are redrawn in\n"
	  "place; otherwise a line is printed for each change that is seen.\n",
	  HF_TAKES(CSV) | HF_TAKES(SCANS) | HF_TAKES(TASK) | HF_TAKES_CONTROLLER, 1, MANY,
	  hf_command_watch },
	{ "start", "", "start the tasks", NULL, HF_TAKES_CONTROLLER, 0, 0, hf_command_mode },
	{ "stop", "", "stop the tasks, and switch the outputs off", NULL, HF_TAKES_CONTROLLER, 0, 0,
	  hf_command_mode },
	{ "reset", "[--cold]", "go back to the initial values, except for retained ones", NULL,
	  HF_TAKES(COLD) | HF_TAKES_CONTROLLER, 0, 0, hf_command_mode },
	{ "load", "FILE...|APP", "stop, replace the program, and start",
	  "Retained values carry over by name and type, and those that do not are listed.\n"
	  "If the new program is refused, the old one goes on running.\n",
	  HF_TAKES(COLD) | HF_TAKES(DIALECT) | HF_TAKES_CONTROLLER, 1, MANY, hf_command_load },
	{ "change", "FILE...|APP", "replace the program between two scans",
	  "Every value carries over by name and type. What moves, is new or is lost is listed.\n"
	  "On trial, the change is also undone at once if its code traps or overruns.\n",
	  HF_TAKES(DRY_RUN) | HF_TAKES(TRIAL) | HF_TAKES(JSON) | HF_TAKES(DIALECT) |
		  HF_TAKES_CONTROLLER,
	  1, MANY, hf_command_change },
	{ "confirm", "", "keep a change that is on trial", NULL, HF_TAKES_CONTROLLER, 0, 0,
	  hf_command_mode },
	{ "undo", "", "go back to the program before the last change",
	  "The values stay as they are now.\n", HF_TAKES(JSON) | HF_TAKES_CONTROLLER, 0, 0,
	  hf_command_undo },
	{ "switchover", "[--force]", "exchange the roles of a pair",
	  "Either node takes it, while the standby is in step. Use --force only when the\n"
	  "other node is surely off.\n",
	  HF_TAKES(FORCE) | HF_TAKES_CONTROLLER, 0, 0, hf_command_mode },
	{ "areas", "[--json]", "show the areas, their instances and free ranges", NULL,
	  HF_TAKES(JSON) | HF_TAKES_CONTROLLER, 0, 0, hf_command_areas },
	{ "digest", "", "print a digest of the whole data memory",
	  "The two nodes of a pair print the same while nothing changes, as after a stop.\n",
	  HF_TAKES_CONTROLLER, 0, 0, hf_command_digest },
	{ "store", "put|get|list|rm|format", "keep files in the power-fail store",
	  "\n"
	  "  store put [--priority] NAME FILE   FILE may be -, for standard input\n"
	  "  store get NAME                     write the object to standard output\n"
	  "  store list [--json]\n"
	  "  store rm NAME\n"
	  "  store format [--erase]             make a blank partition a store\n",
	  HF_TAKES(PRIORITY) | HF_TAKES(ERASE) | HF_TAKES(JSON) | HF_TAKES_CONTROLLER, 1, MANY,
	  hf_command_store },
	{ "retained", "export|import FILE", "back up or restore the retained values",
	  "export prints them all, from one committed state, as NAME = VALUE. import checks\n"
	  "FILE, which may be -, and then sets them by name in one commit.\n",
	  HF_TAKES_CONTROLLER, 1, MANY, hf_command_retained },
	{ "image", "ACTION IMAGE ...", "examine a store that no controller is using",
	  "IMAGE is a store's partition or a copy of it, a dump of persistent RAM, or the\n"
	  "soft device's folder. Only import modifies it.\n\n"
	  "  image check IMAGE           read everything; exit status 1 for damage\n"
	  "  image list [--json] IMAGE\n"
	  "  image get IMAGE NAME        write the object to standard output\n"
	  "  image export IMAGE          print the retained values as NAME = VALUE\n"
	  "  image import IMAGE FILE     set them from such a text, all or none\n",
	  HF_TAKES(JSON), 1, MANY, hf_command_image },
	{ "log", "[--json]", "print the controller's events, the oldest first", NULL,
	  HF_TAKES(JSON) | HF_TAKES_CONTROLLER, 0, 0, hf_command_log },
	{ "trace", "[--json]", "explain each overrun and missed period",
	  "It says where the time went, until it is interrupted. It needs root and the\n"
	  "kernel module, and prints 'holdfast: tracing' on standard error once attached.\n",
	  HF_TAKES(JSON) | HF_TAKES(DURATION) | HF_TAKES(COUNT) | HF_TAKES(TIMELINE) |
		  HF_TAKES(EVENTS) | HF_TAKES_CONTROLLER,
	  0, 0, hf_command_trace },
	{ "doctor", "[--json]", "check the machine, and say how to mend it",
	  "It looks at the kernel, the module, the real-time settings, the storage, the\n"
	  "hold-up budget and the controller, and changes nothing. A problem gives status 1.\n",
	  HF_TAKES(JSON) | HF_TAKES_CONTROLLER, 0, 0, hf_command_doctor },
	{ "relay", "", "serve --host, at the far end of ssh", NULL, HF_TAKES(STATE), 0, 0,
	  hf_command_relay },
};

static void print_usage(FILE *stream, const struct hf_command *command)
{
	if (command)
		fprintf(stream, "Usage: holdfast %s%s%s\n", command->name,
			*command->synopsis ? " " : "", command->synopsis);
	else
		fprintf(stream, "Usage: holdfast COMMAND [ARGUMENT]...\n");
}

static void print_help(const struct hf_command *command)
{
	print_usage(stdout, command);
	if (command) {
		printf("\n%c%s.\n%s", toupper(*command->summary), command->summary + 1,
		       command->details ? command->details : "");
		hf_options_print_help(command);
		return;
	}
	printf("\nCompile, simulate and control IEC 61131-3 programs.\n\nCommands:\n");
	for (size_t i = 0; i < HF_COUNT(commands); i++)
		printf("  %-11s%-25s%s\n", commands[i].name, commands[i].synopsis,
		       commands[i].summary);
	hf_options_print_help(NULL);
	printf("\nExit status: 0 done, 1 refused or failed, 2 wrong usage.\n");
}

static const char *shift(struct hf_words *words)
{
	const char *first = words->items[0];

	memmove(words->items, words->items + 1, --words->count * sizeof(*words->items));
	return first;
}

static int choose_command(struct hf_arguments *arguments, struct hf_error *error)
{
	const char *name = shift(&arguments->operands);
	struct hf_suggestion nearest = { name, strlen(name), NULL, 0 };

	for (size_t i = 0; i < HF_COUNT(commands); i++) {
		if (!strcmp(name, commands[i].name)) {
			arguments->command = &commands[i];
			return 0;
		}
		hf_suggestion_offer(&nearest, commands[i].name);
	}
	hf_error_set(error, "there is no command '%s'", name);
	hf_suggestion_explain(&nearest, error);
	return HF_WRONG_USAGE;
}

/* With --host, these commands run wholly on the far machine, since they inspect its kernel. */
static bool examines_the_machine(const struct hf_command *command)
{
	return command->run == hf_command_doctor || command->run == hf_command_trace;
}

static int dispatch(struct hf_arguments *arguments, struct hf_error *error)
{
	struct hf_words *operands = &arguments->operands;
	bool help = hf_option(arguments, HF_OPTION_HELP);
	int ret;

	if (hf_option(arguments, HF_OPTION_VERSION)) {
		printf("holdfast %s\n", HF_VERSION);
		return 0;
	}
	if (operands->count && !strcmp(operands->items[0], "help"))
		help = shift(operands);
	ret = operands->count ? choose_command(arguments, error) : 0;
	if (ret)
		return ret;
	if (help) {
		print_help(arguments->command);
		return 0;
	}
	if (!arguments->command)
		return hf_fail(error, HF_WRONG_USAGE, "a command is needed");
	ret = hf_arguments_check(arguments, error);
	if (ret)
		return ret;
	if (hf_option(arguments, HF_OPTION_HOST) && examines_the_machine(arguments->command))
		return hf_remote_exec(arguments, error);
	return arguments->command->run(arguments, error);
}

int main(int argc, char **argv)
{
	struct hf_error error = { "" };
	struct hf_arguments arguments;
	int ret = hf_arguments_parse(&arguments, argc, argv, &error);

	if (!ret)
		ret = dispatch(&arguments, &error);
	if (!ret && (fflush(stdout) || ferror(stdout)))
		ret = hf_fail_errno(&error, "cannot write the output");

	if (ret && *error.text)
		fprintf(stderr, "holdfast: %s\n", error.text);
	if (ret == HF_WRONG_USAGE) {
		print_usage(stderr, arguments.command);
		fprintf(stderr, "See 'holdfast %s%s--help'.\n",
			arguments.command ? arguments.command->name : "",
			arguments.command ? " " : "");
	}
	hf_arguments_free(&arguments);
	return ret < 0 ? EXIT_FAILURE : ret;
}
