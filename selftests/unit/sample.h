/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Applications for tests, made from tables alone. In the tables' JSON, ' stands for ". */
#ifndef HF_UNIT_SAMPLE_H
#define HF_UNIT_SAMPLE_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "app/app.h"
#include "app/values/value.h"
#include "base/macros.h"

/* Every sample's types start with these five, so its own are numbered from 5. */
#define SAMPLE_TYPES(more)                                                                    \
	"'types':[{'kind':'BOOL','size':1},{'kind':'INT','size':2},{'kind':'DINT','size':4}," \
	"{'kind':'LINT','size':8},{'kind':'pointer','size':4}" more "]"

#define SAMPLE(types, roots)                                                                                     \
	"{" SAMPLE_TYPES(                                                                                        \
		types) ",'roots':[" roots "],'stack':100,"                                                       \
		       "'tasks':[{'name':'fast','interval':1000},{'name':'slow','interval':5000,'priority':1}]," \
		       "'files':['mill.st'],'sites':[null,[0,12,5,'Grind']]}"

/* A sample of one global, x, whose type is number @index. */
#define SAMPLE_X(types, index, flags) \
	SAMPLE(types, "{'name':'x','kind':'global','type':" #index flags "}")

#define assert_holds(text, part)                                     \
	do {                                                         \
		if (!strstr(text, part))                             \
			fail_msg("\"%s\" lacks \"%s\"", text, part); \
	} while (0)

struct sample {
	struct hf_app *app;
	const struct hf_tables *tables;
	struct hf_layout layout;
	uint8_t *memory; /* all zeros at first */
	struct hf_text text;
};

/* @object may be NULL, for one that is no more than a header. */
int sample_make(const char *tables, const void *object, size_t size, struct hf_app **app,
		struct hf_error *error);

struct sample *sample_open(const char *tables);
void sample_close(struct sample *sample);

struct hf_variable sample_find(const struct sample *sample, const char *name);
int sample_try_set(struct sample *sample, const char *name, const char *value,
		   struct hf_error *error);
void sample_set(struct sample *sample, const char *name, const char *value);

/* Valid until the next call. */
const char *sample_get(struct sample *sample, const char *name);

/* @expected is start and end of each range in turn, up to an end of 0. Frees @ranges. */
void sample_expect_spans(struct hf_spans *ranges, const uint32_t *expected);

/* A new, empty folder. The caller frees the name. */
char *sample_folder(void);

#endif
