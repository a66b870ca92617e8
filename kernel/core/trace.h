/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The module's tracepoints. Those of a scan fire in the task's own thread, and the others mostly in
 * the supervisor's. All but holdfast_write_fault fire under the state lock.
 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM holdfast

#if !defined(HF_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define HF_TRACE_H

#include <linux/tracepoint.h>

/* clang-format off */
/*
 * @beacon is the address, in the daemon, of the task's struct hf_beacon. It is not recorded, and is
 * there for BPF programs to read.
 */
TRACE_EVENT(holdfast_scan_begin,
	    TP_PROTO(u32 task, u64 scan, u64 due, u32 missed, u64 beacon),
	    TP_ARGS(task, scan, due, missed, beacon),
	    TP_STRUCT__entry(__field(u32, task) __field(u32, missed)
			     __field(u64, scan) __field(u64, due)),
	    TP_fast_assign(__entry->task = task; __entry->missed = missed;
			   __entry->scan = scan; __entry->due = due;),
	    TP_printk("task=%u scan=%llu due=%llu missed=%u",
		      __entry->task, __entry->scan, __entry->due, __entry->missed));

DECLARE_EVENT_CLASS(holdfast_task,
		    TP_PROTO(u32 task),
		    TP_ARGS(task),
		    TP_STRUCT__entry(__field(u32, task)),
		    TP_fast_assign(__entry->task = task;),
		    TP_printk("task=%u", __entry->task));

DEFINE_EVENT(holdfast_task, holdfast_scan_commit, TP_PROTO(u32 task), TP_ARGS(task));
DEFINE_EVENT(holdfast_task, holdfast_scan_end, TP_PROTO(u32 task), TP_ARGS(task));

TRACE_EVENT(holdfast_rollback,
	    TP_PROTO(u32 task, bool retry),
	    TP_ARGS(task, retry),
	    TP_STRUCT__entry(__field(u32, task) __field(bool, retry)),
	    TP_fast_assign(__entry->task = task; __entry->retry = retry;),
	    TP_printk("task=%u retry=%d", __entry->task, __entry->retry));

TRACE_EVENT(holdfast_overrun,
	    TP_PROTO(u32 task, bool committing, u64 deadline),
	    TP_ARGS(task, committing, deadline),
	    TP_STRUCT__entry(__field(u32, task) __field(bool, committing) __field(u64, deadline)),
	    TP_fast_assign(__entry->task = task; __entry->committing = committing;
			   __entry->deadline = deadline;),
	    TP_printk("task=%u limit=%s deadline=%llu",
		      __entry->task, __entry->committing ? "T2" : "T1", __entry->deadline));

TRACE_EVENT(holdfast_state,
	    TP_PROTO(u32 state, u32 cause, u32 task),
	    TP_ARGS(state, cause, task),
	    TP_STRUCT__entry(__field(u32, state) __field(u32, cause) __field(u32, task)),
	    TP_fast_assign(__entry->state = state; __entry->cause = cause; __entry->task = task;),
	    TP_printk("state=%u cause=%u task=%d", __entry->state, __entry->cause, __entry->task));

TRACE_EVENT(holdfast_write_fault,
	    TP_PROTO(u32 task, u32 page),
	    TP_ARGS(task, page),
	    TP_STRUCT__entry(__field(u32, task) __field(u32, page)),
	    TP_fast_assign(__entry->task = task; __entry->page = page;),
	    TP_printk("task=%u page=%u", __entry->task, __entry->page));
/* clang-format on */

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH core
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
