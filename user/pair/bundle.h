/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * An application bundle holds what a standby needs besides the data memory: the application file
 * with its memory layout and, after an online change, the same for the program that an undo returns
 * to. A frame refers to a bundle by its tag, a number that identifies the program.
 *
 * A bundle is reference-counted, and does not change once it is filled. Any thread that holds a
 * reference may use it, with no lock.
 */
#ifndef HF_PAIR_BUNDLE_H
#define HF_PAIR_BUNDLE_H

#include <stdatomic.h>

#include "app/app.h"
#include "app/layout/layout.h"

#define HF_BUNDLE_MAX (3ull * HF_APP_MAX)

struct hf_bundle {
	atomic_uint references;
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

/*
 * These return a bundle with one reference, or NULL if memory ran out. hf_bundle_alloc() leaves its
 * bytes for the caller to fill. hf_bundle_make() copies the programs, and @previous may be NULL.
 */
struct hf_bundle *hf_bundle_alloc(uint64_t tag, size_t size);
struct hf_bundle *hf_bundle_make(const struct hf_bundle_program *program,
				 const struct hf_bundle_program *previous);

/* These take and drop a reference. @bundle may be NULL. */
struct hf_bundle *hf_bundle_get(struct hf_bundle *bundle);
void hf_bundle_put(struct hf_bundle *bundle);

/*
 * Reads the program at the offset *@at, and advances that to the next one. After a success the
 * caller owns the program's application and layout.
 */
int hf_bundle_read(const struct hf_bundle *bundle, size_t *at, struct hf_bundle_program *program,
		   struct hf_error *error);

#endif
