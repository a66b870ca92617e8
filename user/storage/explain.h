/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Puts the device's codes for stored data into words. Both the daemon and the tool use these
 * functions, from any thread.
 */
#ifndef HF_STORAGE_EXPLAIN_H
#define HF_STORAGE_EXPLAIN_H

#include "storage/storage.h"

/* This is what -ESHUTDOWN from the device means. */
#define HF_GOING_DOWN "the power is failing, or the system is going down"

/* Says what is wrong with retained data that is neither blank nor valid. */
const char *hf_explain_damage(enum hf_retained_state state);

/* Says why the store is not ready, and what to do about it. */
void hf_explain_store(const struct hf_store_info *info, struct hf_error *out);

/* Says why @request ended with the result that it has. The text does not name the object. */
void hf_explain_request(struct hf_dev *dev, const struct hf_storage_request *request,
			struct hf_error *out);

#endif
