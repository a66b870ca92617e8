/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What a standby needs besides the data memory: the application with its layout, and the same of
 * the program that an undo returns to. Frames name a dossier by its tag.
 */
#ifndef HF_PAIR_BUNDLE_H
#define HF_PAIR_BUNDLE_H

#include <stdatomic.h>

#include "runtime/task/program.h"

#define HF_DOSSIER_MAX (3ull * HF_APP_MAX)

struct hf_dossier {
	atomic_uint users;
	uint64_t tag;
	size_t size;
	uint8_t bytes[];
};

/* These give NULL for lack of memory. @previous may be NULL. */
struct hf_dossier *hf_dossier_alloc(uint64_t tag, size_t size);
struct hf_dossier *hf_dossier_make(const struct hf_program *program,
				   const struct hf_program *previous);

/* Both take NULL. */
struct hf_dossier *hf_dossier_get(struct hf_dossier *dossier);
void hf_dossier_put(struct hf_dossier *dossier);

/* Makes the programs for this node, whose settings and device may differ from the sender's. */
int hf_dossier_open(const struct hf_dossier *dossier, const struct hf_settings *settings,
		    const struct hf_info *device, struct hf_program **program,
		    struct hf_program **previous, struct hf_error *error);

#endif
