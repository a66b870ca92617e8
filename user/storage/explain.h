/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The device's codes in words. */
#ifndef HF_STORAGE_EXPLAIN_H
#define HF_STORAGE_EXPLAIN_H

#include "base/error.h"
#include "holdfast/device.h"

#define HF_GOING_DOWN "the power is failing, or the system is going down"

/* Fits after "ended by". */
const char *hf_explain_cause(uint32_t cause);

/* What is wrong with retained data that is neither blank nor valid. */
const char *hf_explain_damage(enum hf_retained_state state);

/* Why the store is not ready, and what to do about it. */
void hf_explain_store(const struct hf_store_info *info, struct hf_error *out);

struct hf_attempt {
	enum hf_store_op op;
	uint32_t flags;
	size_t size;
};

/* Why a request to the store ended with @result. It does not name the object. */
void hf_explain_request(struct hf_dev *dev, const struct hf_attempt *attempt, int result,
			struct hf_error *out);

#endif
