/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The device's codes in words. */
#ifndef HF_RUNTIME_EXPLAIN_H
#define HF_RUNTIME_EXPLAIN_H

#include "holdfast/device.h"

#define HF_GOING_DOWN "the power is failing, or the system is going down"

/* Fits after "ended by". */
const char *hf_explain_cause(uint32_t cause);

/* What is wrong with retained data that is neither blank nor valid. */
const char *hf_explain_damage(enum hf_retained_state state);

#endif
