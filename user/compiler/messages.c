// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Errors and warnings. They are collected from all passes, then printed in the source's order. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "compiler/unit.h"

/* Of a long line, this many characters are shown on each side of the caret. */
#define CONTEXT 100

struct message {
	struct pos pos;
	const char *level, *text;
	size_t serial;
};

static int compare_pos(struct pos a, struct pos b)
{
	if (a.file != b.file)
		return a.file < b.file ? -1 : 1;
	if (a.line != b.line)
		return a.line < b.line ? -1 : 1;
	return (a.column > b.column) - (a.column < b.column);
}

/* A message is given once for a position, however many declarations share that position. */
static bool add(struct unit *u, struct pos pos, const char *level, const char *text)
{
	for_each(m, u->messages)
		if (!compare_pos(m->pos, pos) && !strcmp(m->level, level))
			return false;
	PUSH(u, u->messages, NEW(u, struct message, pos, level, text, u->messages.count));
	return true;
}

void hf_st_error(struct unit *u, struct pos pos, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	u->errors += add(u, pos, "error", hf_st_vformat(u, format, args));
	va_end(args);
	if (u->errors >= MAX_MESSAGES)
		hf_st_abandon(u, -EINVAL);
}

void hf_st_warning(struct unit *u, struct pos pos, const char *format, ...)
{
	va_list args;

	if (u->warnings >= MAX_MESSAGES)
		return;
	va_start(args, format);
	u->warnings += add(u, pos, "warning", hf_st_vformat(u, format, args));
	va_end(args);
}

void hf_st_too_deep(struct unit *u, struct pos pos, const char *what)
{
	hf_st_error(u, pos, "%s are nested deeper than the limit of %d", what, MAX_NESTING);
	hf_st_abandon(u, -EINVAL);
}

int hf_st_failure(struct unit *u, int error, const char *format, ...)
{
	va_list args;

	fputs("error: ", u->options->messages);
	va_start(args, format);
	vfprintf(u->options->messages, format, args);
	va_end(args);
	fputc('\n', u->options->messages);
	return error;
}

static const char *next_character(const char *s)
{
	while ((*++s & 0xc0) == 0x80)
		;
	return s;
}

/* Control characters in the source must not reach the terminal. */
static bool is_control(const char *s)
{
	uint8_t c = (uint8_t)*s;

	return (c < ' ' && c != '\t') || c == 0x7f || (c == 0xc2 && (uint8_t)s[1] < 0xa0);
}

static void print_line(FILE *out, const char *line, uint32_t column)
{
	const char *s = line, *indent = column > CONTEXT ? "..." : "";
	uint32_t n;

	for (; column > CONTEXT && *s && *s != '\n'; column--)
		s = next_character(s);
	line = s;
	fputs(indent, out);
	for (n = 0; *s && *s != '\n' && n < column + CONTEXT; n++, s = next_character(s)) {
		if (is_control(s))
			fputc('?', out);
		else
			fwrite(s, 1, (size_t)(next_character(s) - s), out);
	}
	fprintf(out, "%s\n%*s", *s && *s != '\n' ? "..." : "", (int)strlen(indent), "");
	for (n = 1, s = line; n < column && *s && *s != '\n'; n++, s = next_character(s))
		fputc(*s == '\t' ? '\t' : ' ', out);
	fputs("^\n", out);
}

static int compare_messages(const void *left, const void *right)
{
	const struct message *a = *(void *const *)left, *b = *(void *const *)right;
	int order = compare_pos(a->pos, b->pos);

	return order ? order : (a->serial > b->serial) - (a->serial < b->serial);
}

void hf_st_print_messages(struct unit *u)
{
	FILE *out = u->options->messages;
	struct pos at = { .file = UINT32_MAX };
	const char *line = "";

	if (u->messages.count)
		qsort(u->messages.at, u->messages.count, sizeof(void *), compare_messages);
	for_each(m, u->messages) {
		const struct source *source = u->sources.at[m->pos.file];

		if (at.file != m->pos.file) {
			at = (struct pos){ .file = m->pos.file, .line = 1 };
			line = source->text;
		}
		for (; at.line < m->pos.line && strchr(line, '\n'); at.line++)
			line = strchr(line, '\n') + 1;
		fprintf(out, "%s:%u:%u: %s: %s\n", source->path, m->pos.line, m->pos.column,
			m->level, m->text);
		print_line(out, line, m->pos.column);
	}
	if (u->errors >= MAX_MESSAGES)
		fprintf(out, "stopped after %d errors\n", MAX_MESSAGES);
	u->messages.count = 0;
}
