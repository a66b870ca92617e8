/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Checks what tracing needs from the machine and the controller. The tracer has one thread. */
#ifndef HF_TRACE_PREREQUISITES_H
#define HF_TRACE_PREREQUISITES_H

#include "base/text/text.h"

/* Adds a line to the caller's list for each missing prerequisite. @state is --state, or NULL. */
void hf_trace_find_missing(const char *state, struct hf_lines *missing);

#endif
