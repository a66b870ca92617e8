// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The compiler's entry points, which take the source through the passes in order. */
#include <errno.h>
#include <stdlib.h>

#include "compiler/lex/token.h"

static void start(struct unit *u)
{
	struct pos nowhere = { 0 };

	hf_st_types_init(u);
	hf_lex_init(u);
	u->globals = hf_st_pou(u, POU_CONFIGURATION, NULL, nowhere);
	u->user_types = hf_st_pou(u, POU_CONFIGURATION, NULL, nowhere);
	u->library_types = hf_st_pou(u, POU_CONFIGURATION, NULL, nowhere);
	u->library_types->library = true;
}

/* The C is generated even when only checking, because that is what measures the stack. */
static int translate(struct unit *u)
{
	start(u);
	for (size_t i = 0; i < u->options->file_count; i++)
		hf_st_read_source(u, u->options->files[i]);
	if (u->errors)
		return -EINVAL;
	for_each(source, u->sources)
		hf_st_parse(u, source);
	hf_st_parse_library(u);
	hf_st_check(u);
	if (!u->errors && u->instances.count)
		hf_st_emit(u);
	return u->errors ? -EINVAL : 0;
}

static int build(struct unit *u, struct hf_compiled *out)
{
	hf_st_print_messages(u);
	if (!u->instances.count)
		return hf_st_failure(u, -EINVAL, "there is no PROGRAM to run in %s%s",
				     u->options->file_count ? u->options->files[0] : "the source",
				     u->options->file_count > 1 ? " or the other files" : "");
	out->tables = hf_st_tables(u);
	if (!out->tables)
		return hf_st_failure(u, -ENOMEM, "out of memory");
	return hf_st_build_object(u, out);
}

static int attempt(struct unit *u, struct hf_compiled *out)
{
	int error;

	if (setjmp(u->abandon))
		return u->abandoned;
	error = translate(u);
	return error || !out ? error : build(u, out);
}

static int run(const struct hf_compile_options *options, struct hf_compiled *out)
{
	struct unit u = { .options = options };
	int error = attempt(&u, out);

	hf_st_print_messages(&u);
	hf_st_release(&u);
	return error;
}

int hf_compile_check(const struct hf_compile_options *options)
{
	return run(options, NULL);
}

int hf_compile(const struct hf_compile_options *options, struct hf_compiled *out)
{
	int error;

	*out = (struct hf_compiled){ 0 };
	error = run(options, out);
	if (error) {
		free(out->tables);
		free(out->object);
		*out = (struct hf_compiled){ 0 };
	}
	return error;
}
