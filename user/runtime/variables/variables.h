/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Reading and writing variables by name, from outside the tasks. */
#ifndef HF_RUNTIME_VARIABLES_VARIABLES_H
#define HF_RUNTIME_VARIABLES_VARIABLES_H

#include "runtime/controller.h"

/* Appends to @values the text of each of @names, an array of strings, all from one commit. */
int hf_variables_get(struct hf_controller *controller, const json_t *names, json_t *values,
		     struct hf_error *error);

/* The name of every retained value, or NULL. */
json_t *hf_variables_retained(struct hf_controller *controller, struct hf_error *error);

/* Commits @bytes, which lie side by side, to @spans. */
int hf_variables_write(struct hf_controller *controller, const struct hf_spans *spans,
		       const void *bytes, struct hf_error *error);

/* Returns once the value is committed. */
int hf_variables_set(struct hf_controller *controller, const char *name, const char *value,
		     struct hf_error *error);

#endif
