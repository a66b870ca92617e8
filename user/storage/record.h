/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A small text that the controller keeps for itself: the object @NAME in the store, or with no
 * ready store the file NAME in its folder. The file goes once the store has the text, so where
 * there are both it is the later one.
 */
#ifndef HF_STORAGE_RECORD_H
#define HF_STORAGE_RECORD_H

#include "runtime/controller.h"

struct hf_keepsake {
	void *data; /* with a zero after it, for the caller to free */
	size_t size;
	bool misplaced; /* it came from the file, though there is a store */
};

/* -ENOENT if there is none. */
int hf_keepsake_get(const struct hf_controller *controller, const char *name,
		    struct hf_keepsake *keepsake, struct hf_error *error);
/* Waits until it is durable. An empty @text removes it. */
int hf_keepsake_put(const struct hf_controller *controller, const char *name, const char *text,
		    struct hf_error *error);
/* Leaves *@ticket 0 if it had to wait after all; otherwise the caller collects it from the store.
 */
int hf_keepsake_send(const struct hf_controller *controller, const char *name, const char *text,
		     uint32_t *ticket, struct hf_error *error);

#endif
