// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The files that are built into the tool, and the parsing of the standard function blocks. */
#include <string.h>

#include "compiler/unit.h"

#define EMBED(symbol, path)                                                \
	extern const char(symbol)[] __attribute__((visibility("hidden"))); \
	__asm__(".pushsection .rodata\n" #symbol ": .incbin \"" path "\"\n.byte 0\n.popsection")

EMBED(hf_st_code_h, "include/holdfast/code.h");
EMBED(hf_st_access_h, "user/compiler/support/access.h");
EMBED(hf_st_calendar_h, "user/compiler/support/calendar.h");
EMBED(hf_st_decimal_h, "user/compiler/support/decimal.h");
EMBED(hf_st_format_h, "user/compiler/support/format.h");
EMBED(hf_st_number_h, "user/compiler/support/number.h");
EMBED(hf_st_scan_h, "user/compiler/support/scan.h");
EMBED(hf_st_text_h, "user/compiler/support/text.h");
EMBED(hf_st_chart_st, "user/compiler/library/chart.st");
EMBED(hf_st_control_st, "user/compiler/library/control.st");
EMBED(hf_st_counter_st, "user/compiler/library/counter.st");
EMBED(hf_st_date_st, "user/compiler/library/date.st");
EMBED(hf_st_logic_st, "user/compiler/library/logic.st");
EMBED(hf_st_store_st, "user/compiler/library/store.st");
EMBED(hf_st_timer_st, "user/compiler/library/timer.st");

const struct embedded hf_st_headers[] = {
	{ "holdfast/code.h", hf_st_code_h },
	{ "access.h", hf_st_access_h },
	{ "calendar.h", hf_st_calendar_h },
	{ "decimal.h", hf_st_decimal_h },
	{ "format.h", hf_st_format_h },
	{ "number.h", hf_st_number_h },
	{ "scan.h", hf_st_scan_h },
	{ "text.h", hf_st_text_h },
	{ NULL },
};

/* Notes the names of the POUs in @text. Returns whether the user's source has one of them. */
static bool is_wanted(struct unit *u, const char *text)
{
	bool wanted = false;

	while ((text = strstr(text, "\nFUNCTION"))) {
		size_t names = u->name_count;
		struct name *name;

		text = strchrnul(text, ' ') + 1;
		name = hf_st_intern(u, text, strcspn(text, "\n"));
		wanted |= u->name_count == names;
		hf_st_bind(u, hf_st_headers, name, name);
	}
	return wanted;
}

void hf_st_guess_library(struct unit *u, struct guess *guess)
{
	hf_st_guess_space(u, guess, hf_st_headers);
}

static void parse(struct unit *u, const char *name, const char *text)
{
	struct source *source;

	if (!is_wanted(u, text))
		return;
	source = hf_st_add_source(u, hf_st_format(u, "<library>/%s", name), text);
	source->library = true;
	hf_st_parse(u, source);
}

/* counter.st is written once, for all widths: $T stands for the type, and $S for a suffix. */
static void parse_counters(struct unit *u, const char *type, const char *suffix)
{
	struct buffer text = { 0 };
	const char *s = hf_st_counter_st;

	for (const char *mark; (mark = strchr(s, '$')); s = mark + 2)
		hf_st_print(u, &text, "%.*s%s", (int)(mark - s), s, mark[1] == 'T' ? type : suffix);
	hf_st_print(u, &text, "%s", s);
	parse(u, "counter.st", text.text);
}

void hf_st_parse_library(struct unit *u)
{
	parse(u, "chart.st", hf_st_chart_st);
	parse(u, "control.st", hf_st_control_st);
	parse(u, "date.st", hf_st_date_st);
	parse(u, "logic.st", hf_st_logic_st);
	parse(u, "store.st", hf_st_store_st);
	parse(u, "timer.st", hf_st_timer_st);
	parse_counters(u, "INT", "");
	for (enum type_kind kind = T_SINT; kind <= T_ULINT; kind++)
		parse_counters(u, hf_st_kind_name(kind),
			       hf_st_format(u, "_%s", hf_st_kind_name(kind)));
}
