// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* watch --csv: the rows that the controller sends, as RFC 4180 has them but for the line ends. */
#include <stdio.h>
#include <string.h>

#include "cli/cli.h"

static bool is_negative_number(const char *text)
{
	return *text == '-' && text[1] >= '0' && text[1] <= '9' &&
	       !text[strspn(text, "0123456789.E+-")];
}

/* A spreadsheet would compute these. It takes one with an apostrophe before it as text. */
static bool is_formula(const char *text)
{
	return *text && strchr("=+-@\t\r", *text) && !is_negative_number(text);
}

/* Quoted also for the separators of other locales, at which a formula could otherwise begin. */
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

/* Returns how many scans have no row. */
static json_int_t print_rows(const json_t *rows)
{
	json_int_t total = 0;
	json_t *row;
	size_t i;

	json_array_foreach(rows, i, row) {
		json_int_t scan = json_integer_value(json_object_get(row, "scan"));
		json_int_t lost = json_integer_value(json_object_get(row, "lost"));

		total += lost;
		if (lost) {
			fprintf(stderr,
				"holdfast: the rows of scans %lld to %lld are lost: they were not read in time\n",
				scan, scan + lost - 1);
			continue;
		}
		printf("%lld,%lld", scan, json_integer_value(json_object_get(row, "clock_ns")));
		print_cells(json_object_get(row, "values"));
	}
	return total;
}

/* A stopped controller, or an event task, may have nothing to say for any length of time. */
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

int hf_cli_record(const struct hf_arguments *arguments, json_t *request, struct hf_error *error)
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
