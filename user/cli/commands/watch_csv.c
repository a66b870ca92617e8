// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The command watch --csv, which prints the row that the controller streams for each scan. The
 * output follows RFC 4180, except that lines end with a line feed alone.
 */
#include <stdio.h>
#include <string.h>

#include "cli/cli.h"

static bool is_negative_number(const char *text)
{
	return *text == '-' && text[1] >= '0' && text[1] <= '9' &&
	       !text[strspn(text, "0123456789.E+-")];
}

/* Returns whether a spreadsheet would evaluate @text. A leading apostrophe prevents that. */
static bool is_formula(const char *text)
{
	return *text && strchr("=+-@\t\r", *text) && !is_negative_number(text);
}

/*
 * Prints a comma and one cell. A cell is also quoted if it holds a separator of another locale,
 * such as ";", because a spreadsheet could see a formula start after that.
 */
static void print_cell(const char *text)
{
	bool quoted = strpbrk(text, "\",; \t\r\n");

	printf(",%s%s", quoted ? "\"" : "", is_formula(text) ? "'" : "");
	for (; *text; text++) {
		if (*text == '"')
			putchar('"');
		putchar(*text);
	}
	if (quoted)
		putchar('"');
}

static void print_cells(const json_t *cells)
{
	json_t *cell;
	size_t i;

	json_array_foreach(cells, i, cell)
		print_cell(json_is_string(cell) ? json_string_value(cell) : "");
	putchar('\n');
}

/* Prints the rows, and returns the number of scans whose rows were lost. */
static json_int_t print_rows(const json_t *rows)
{
	json_int_t total = 0;
	json_t *row;
	size_t i;

	json_array_foreach(rows, i, row) {
		json_int_t scan = hf_json_get_integer(row, "scan");
		json_int_t lost = hf_json_get_integer(row, "lost");

		total += lost;
		if (lost) {
			fprintf(stderr,
				"holdfast: the rows of scans %lld to %lld are lost: they were not read in time\n",
				scan, scan + lost - 1);
			continue;
		}
		printf("%lld,%lld", scan, hf_json_get_integer(row, "clock_ns"));
		print_cells(json_object_get(row, "values"));
	}
	return total;
}

/* Waits with no time limit, since a stopped controller or an event task may send nothing. */
static int receive(struct hf_channel *stream, json_t **message, struct hf_error *error)
{
	int ret;

	if (fflush(stdout))
		return hf_fail_errno(error, "cannot write the output");
	do
		ret = hf_channel_receive(stream, message, error);
	while (ret == -EAGAIN);
	return ret ? hf_fail_within(error, ret, "the watch has ended: the controller is gone") : 0;
}

static int print_stream(struct hf_channel *stream, struct hf_error *error)
{
	json_int_t lost = 0;
	bool ended = false;
	int ret = 0;

	while (!ret && !ended) {
		json_t *message = NULL, *end;

		ret = receive(stream, &message, error);
		lost += print_rows(json_object_get(message, "rows"));
		end = json_object_get(message, "end");
		ended = end;
		if (json_string_length(end))
			ret = hf_fail(error, -ECANCELED, "the watch has ended: %s",
				      json_string_value(end));
		json_decref(message);
	}
	if (!ret && lost)
		return hf_fail(error, -ENOBUFS, "the record is not complete; rows lost: %lld",
			       lost);
	return ret;
}

int hf_watch_csv(const struct hf_arguments *arguments, json_t *request, struct hf_error *error)
{
	struct hf_channel stream = { .fd = -1 };
	struct hf_exchange exchange = { .stream = &stream };
	int ret = hf_cli_exchange(arguments, request, &exchange, error);

	if (ret)
		return ret;
	printf("scan,clock_ns");
	print_cells(json_object_get(exchange.reply, "names"));
	hf_exchange_free(&exchange);
	ret = print_stream(&stream, error);
	hf_channel_close(&stream);
	return ret;
}
