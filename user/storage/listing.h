/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A store's objects as JSON, for the controller and for the tool that reads an image. */
#ifndef HF_STORAGE_LISTING_H
#define HF_STORAGE_LISTING_H

#include <jansson.h>
#include <linux/holdfast_store.h>

/* Sorts @objects by name. NULL if memory ran out. */
json_t *hf_object_listing(struct hf_object *objects, size_t count);

#endif
