/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The compiler's interface: it turns IEC 61131-3 source files into a shared object and its tables,
 * as docs/internals/application-format.md describes them.
 *
 * A compilation runs on the caller's thread and keeps no state afterwards. hf_compile() runs the C
 * compiler as a child process, and blocks the signals that would end the caller meanwhile.
 */
#ifndef HF_COMPILER_H
#define HF_COMPILER_H

#include <stddef.h>
#include <stdio.h>

enum hf_dialect {
	HF_DIALECT_UNSTATED, /* as standard, with a warning where the choice matters */
	HF_DIALECT_STANDARD,
	HF_DIALECT_OPENPLC,
};

struct hf_compile_options {
	const char *const *files;
	size_t file_count;
	enum hf_dialect dialect;
	const char *target; /* a GNU triplet, or NULL for this machine */
	FILE *messages; /* receives every error and warning */
};

/* The caller frees both members. */
struct hf_compiled {
	char *tables; /* JSON text */
	void *object;
	size_t object_size;
};

/* Each returns 0, or a negative errno once it has explained the failure in options->messages. */
int hf_compile_check(const struct hf_compile_options *options);
int hf_compile(const struct hf_compile_options *options, struct hf_compiled *out);

#endif
