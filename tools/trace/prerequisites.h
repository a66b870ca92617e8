/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What tracing needs of the machine and of the controller. */
#ifndef HF_TRACE_PREREQUISITES_H
#define HF_TRACE_PREREQUISITES_H

#include "base/text/text.h"

/* Adds a line for each thing that is missing. @state is --state, or NULL. */
void hf_trace_find_missing(const char *state, struct hf_lines *missing);

#endif
