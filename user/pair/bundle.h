/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What a standby needs besides the data memory: the application with its layout, and the same of
 * the program that an undo returns to. Frames name a bundle by its tag.
 */
#ifndef HF_PAIR_BUNDLE_H
#define HF_PAIR_BUNDLE_H

#include <stdatomic.h>

#include "app/app.h"
#include "app/layout/layout.h"

#define HF_BUNDLE_MAX (3ull * HF_APP_MAX)

struct hf_bundle {
	atomic_uint users;
	uint64_t tag;
	size_t size;
	uint8_t bytes[];
};

/* One program of a bundle. */
struct hf_bundle_program {
	uint64_t tag;
	struct hf_app *app;
	struct hf_layout layout;
};

/* These give NULL for lack of memory. @previous may be NULL. */
struct hf_bundle *hf_bundle_alloc(uint64_t tag, size_t size);
struct hf_bundle *hf_bundle_make(const struct hf_bundle_program *program,
				 const struct hf_bundle_program *previous);

/* Both take NULL. */
struct hf_bundle *hf_bundle_get(struct hf_bundle *bundle);
void hf_bundle_put(struct hf_bundle *bundle);

/*
 * Reads the program at the offset *@at, and advances that to the next one. After a success the
 * caller owns the program's application and layout.
 */
int hf_bundle_read(const struct hf_bundle *bundle, size_t *at, struct hf_bundle_program *program,
		   struct hf_error *error);

#endif
