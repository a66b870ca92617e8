/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A request to the store that the main thread does not wait for. */
#ifndef HF_STORAGE_STORAGE_H
#define HF_STORAGE_STORAGE_H

#include "storage/explain.h"

/* How often to look whether one has ended, in case the event is lost. */
#define HF_ERRAND_POLL_NS 100000000

/* Set @attempt and @name, and leave the rest zero. */
struct hf_store_errand {
	struct hf_attempt attempt;
	char name[HF_OBJECT_NAME_SIZE];
	uint32_t ticket; /* 0 unless it is under way */
	void *data; /* what a get or a listing gave, for the owner to free */
	size_t size;
};

/* Returns -EINPROGRESS, or why it was refused. @contents are a put's. */
int hf_errand_begin(struct hf_store_errand *errand, struct hf_dev *dev, const void *contents);
/* Returns -EINPROGRESS, or how it ended. */
int hf_errand_poll(struct hf_store_errand *errand, struct hf_dev *dev);

#endif
