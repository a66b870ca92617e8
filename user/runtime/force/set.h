/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A list of forces, bound to one program's variables. It never changes: another replaces it. */
#ifndef HF_RUNTIME_FORCE_SET_H
#define HF_RUNTIME_FORCE_SET_H

#include "app/values/overlay.h"
#include "runtime/force/table.h"
#include "runtime/task/program.h"

/* Each scan compares them twice. */
#define HF_FORCED_BYTES_MAX (64u << 10)

struct hf_forces {
	unsigned int users; /* counted by the main thread alone */
	json_t *list;
	struct hf_lines dropped; /* "NAME: why", for those that did not fit the program */
	/* The values, each owned by its index in the list, and the table that names them. */
	struct hf_overlay overlay;
	struct hf_spans pages[HF_MAX_TASKS]; /* by slot: those with a force that the task holds */
};

enum hf_misfit {
	HF_MISFIT_FAILS,
	HF_MISFIT_IS_DROPPED,
};

int hf_forces_make(const json_t *list, const struct hf_program *program, uint32_t page_size,
		   enum hf_misfit misfit, struct hf_forces **forces, struct hf_error *error);

/* These take NULL, which stands for no forces. */
struct hf_forces *hf_forces_get(struct hf_forces *forces);
void hf_forces_put(struct hf_forces *forces);
/* The name of a force on some of @variable, or on some of what @assignment writes; or NULL. */
const char *hf_forces_on(const struct hf_forces *forces, const struct hf_variable *variable);
const char *hf_forces_against(const struct hf_forces *forces,
			      const struct hf_assignment *assignment);

static inline json_t *hf_forces_list(const struct hf_forces *forces)
{
	return forces ? forces->list : NULL;
}

/* For the scan path. @memory is the view of the task in @slot. */
static inline void hf_forces_apply(const struct hf_forces *forces, uint32_t slot, uint8_t *memory)
{
	for (size_t i = 0; forces && i < forces->pages[slot].count; i++) {
		const struct hf_span *span = &forces->pages[slot].items[i];

		hf_overlay_apply(&forces->overlay, span->start, span->end - span->start,
				 memory + span->start);
	}
}

#endif
