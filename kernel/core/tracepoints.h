/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The tracepoints, as the core's files use them. In the soft device they compile to nothing. They
 * may fire under any lock.
 */
#ifndef HF_CORE_TRACEPOINTS_H
#define HF_CORE_TRACEPOINTS_H

#ifdef __KERNEL__
#include "trace.h"
#else
#define trace_holdfast_scan_begin(...)	((void)0)
#define trace_holdfast_scan_commit(...) ((void)0)
#define trace_holdfast_scan_end(...)	((void)0)
#define trace_holdfast_rollback(...)	((void)0)
#define trace_holdfast_overrun(...)	((void)0)
#define trace_holdfast_state(...)	((void)0)
#endif

#endif
