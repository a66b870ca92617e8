// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Submitting and collecting, and asking again with more room. */
#include <stdlib.h>

#include "storage/storage.h"

#define FIRST_ROOM (64u << 10)

int hf_errand_begin(struct hf_store_errand *errand, struct hf_dev *dev, const void *contents)
{
	struct hf_attempt *attempt = &errand->attempt;
	int err;

	if (attempt->op == HF_STORE_GET || attempt->op == HF_STORE_LIST) {
		attempt->size = errand->size ? errand->size : FIRST_ROOM;
		free(errand->data);
		errand->data = malloc(attempt->size);
		if (!errand->data)
			return -ENOMEM;
	}
	err = hf_store_submit(dev, attempt->op, attempt->flags, *errand->name ? errand->name : NULL,
			      contents, attempt->size, &errand->ticket);
	if (err)
		errand->ticket = 0;
	return err ? err : -EINPROGRESS;
}

int hf_errand_poll(struct hf_store_errand *errand, struct hf_dev *dev)
{
	int err = hf_store_collect(dev, errand->ticket, false, errand->data, &errand->size);

	if (err != -EINPROGRESS)
		errand->ticket = 0;
	return err == -EOVERFLOW ? hf_errand_begin(errand, dev, NULL) : err;
}
