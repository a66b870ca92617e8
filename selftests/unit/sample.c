// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Applications for tests, made from tables alone. */
#include "sample.h"

#include <elf.h>
#include <stdio.h>
#include <stdlib.h>

int sample_make(const char *tables, const void *object, size_t size, struct hf_app **app,
		struct hf_error *error)
{
	static const Elf64_Ehdr header = {
		.e_ident = { ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, ELFCLASS64, ELFDATA2LSB },
		.e_machine = EM_RISCV,
	};
	char *json = strdup(tables);
	int ret;

	for (char *quote = strchr(json, '\''); quote; quote = strchr(quote, '\''))
		*quote = '"';
	ret = hf_app_make(json, object ? object : &header, object ? size : sizeof(header), app,
			  error);
	free(json);
	return ret;
}

struct sample *sample_open(const char *tables)
{
	struct sample *sample = calloc(1, sizeof(*sample));
	struct hf_error error;

	if (sample_make(tables, NULL, 0, &sample->app, &error))
		fail_msg("%s", error.text);
	sample->tables = &sample->app->tables;
	assert_int_equal(hf_layout_make(&sample->layout, sample->tables, NULL, NULL), 0);
	sample->memory = calloc(sample->layout.end, 1);
	return sample;
}

void sample_close(struct sample *sample)
{
	hf_text_free(&sample->text);
	free(sample->memory);
	hf_layout_free(&sample->layout);
	hf_app_free(sample->app);
	free(sample);
}

struct hf_variable sample_find(const struct sample *sample, const char *name)
{
	struct hf_variable variable;
	struct hf_error error;

	if (hf_name_resolve(sample->tables, &sample->layout, name, &variable, &error))
		fail_msg("%s", error.text);
	return variable;
}

int sample_try_set(struct sample *sample, const char *name, const char *value,
		   struct hf_error *error)
{
	struct hf_assignment assignment;
	int ret = hf_assignment_make(&assignment, sample->tables, &sample->layout, name, value,
				     error);

	if (!ret)
		hf_assignment_apply(&assignment, sample->memory);
	hf_assignment_free(&assignment);
	return ret;
}

void sample_set(struct sample *sample, const char *name, const char *value)
{
	struct hf_error error;

	if (sample_try_set(sample, name, value, &error))
		fail_msg("%s", error.text);
}

const char *sample_get(struct sample *sample, const char *name)
{
	struct hf_variable variable = sample_find(sample, name);

	hf_text_truncate(&sample->text, 0);
	hf_value_print(variable.type, sample->memory + variable.offset, &sample->text);
	return hf_text_get(&sample->text);
}

void sample_expect_spans(struct hf_spans *ranges, const uint32_t *expected)
{
	for (size_t i = 0; i < ranges->count; i++, expected += 2) {
		assert_int_equal(ranges->items[i].start, expected[0]);
		assert_int_equal(ranges->items[i].end, expected[1]);
	}
	assert_int_equal(expected[1], 0);
	hf_spans_free(ranges);
}

char *sample_folder(void)
{
	const char *parent = getenv("TMPDIR");
	char *path;

	assert_true(asprintf(&path, "%s/holdfast-XXXXXX", parent ? parent : "/tmp") > 0);
	assert_non_null(mkdtemp(path));
	return path;
}
