/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A sequential function chart. chart.c parses it, and lower.c turns it into variables and
 * statements. It belongs to the unit (see unit.h).
 */
#ifndef HF_COMPILER_CHART_H
#define HF_COMPILER_CHART_H

#include "compiler/parse/parser.h"

enum qualifier {
	Q_N,
	Q_R,
	Q_S,
	Q_P,
	Q_P1,
	Q_P0,
	/* These take a time. */
	Q_L,
	Q_D,
	Q_SD,
	Q_DS,
	Q_SL,
	QUALIFIERS
};

struct association {
	struct name *action;
	struct pos pos;
	enum qualifier qualifier;
	struct expr *time;
};

struct step {
	struct name *name;
	struct pos pos;
	bool initial;
	LIST(struct association) associations;
};

struct transition {
	struct pos pos;
	LIST(struct expr) from, to;
	bool has_priority;
	int64_t priority;
	struct block instructions; /* of a condition in Instruction List */
	struct expr *condition;
	struct name *fires;
};

/* An ACTION, or a BOOL that is used as one. */
struct action {
	struct name *name;
	struct pos pos;
	bool is_variable;
	struct block body;
	struct name *control;
};

/* The address of each list is the name space of its members. */
struct chart {
	struct unit *u;
	struct pou *pou;
	struct pos pos;
	LIST(struct step) steps;
	LIST(struct transition) transitions;
	LIST(struct action) actions;
};

/* Declares the chart's state in its POU, and returns the statements of one cycle. */
struct block hf_parse_lower_chart(struct chart *chart);

#endif
