/* SPDX-License-Identifier: ((GPL-2.0-only WITH Linux-syscall-note) OR MIT) */
/*
 * The generic netlink family "holdfast", in the initial network namespace. It needs no privilege,
 * changes nothing, and shows no variable's value.
 *
 * HF_CMD_GET_STATUS takes no attributes. It fails with ENODEV while no device is bound. The reply
 * has the members of struct hf_status:
 *
 *	HF_A_STATE, HF_A_CAUSE, HF_A_TASK		u32
 *	HF_A_COMMITS, HF_A_POWER_FAILURES		u64
 *	HF_A_POWER_SAVE_NS, HF_A_REACTION_NS		u64
 *	HF_A_COUNTERS, once for each task		nested:
 *		HF_A_COUNTER_TASK			u32
 *		HF_A_COUNTER_SCANS and the rest		u64
 *
 * HF_CMD_EVENT goes to the multicast group "events":
 *
 *	HF_A_EVENT		u32	enum hf_event_kind
 *	HF_A_SERIAL		u64	counts events; a gap means that some were lost
 *	HF_A_DATE		s64	ns since 1970, UTC
 *	HF_A_STATE, HF_A_CAUSE	u32	the controller's, after the event
 *	HF_A_TASK		u32	the task concerned, or HF_NO_TASK
 *
 * Nothing that keeps a machine safe waits for an event to be read.
 */
#ifndef _UAPI_LINUX_HOLDFAST_NETLINK_H
#define _UAPI_LINUX_HOLDFAST_NETLINK_H

#define HF_GENL_NAME	"holdfast"
#define HF_GENL_VERSION 1
#define HF_GENL_EVENTS	"events"

enum hf_genl_command {
	HF_CMD_UNSPEC,
	HF_CMD_GET_STATUS,
	HF_CMD_EVENT,
};

enum hf_event_kind {
	HF_EVENT_STATE = 1, /* the state or its cause changed */
	HF_EVENT_OVERRUN, /* T1 passed, and the scan will be retried */
	HF_EVENT_FORCED_STOP, /* one for each task that was still in a scan after Tmax */
	HF_EVENT_STORE, /* a request to the store has ended */
};

enum hf_genl_attribute {
	HF_A_UNSPEC,
	HF_A_PAD,
	HF_A_STATE,
	HF_A_CAUSE,
	HF_A_TASK,
	HF_A_COMMITS,
	HF_A_POWER_FAILURES,
	HF_A_POWER_SAVE_NS,
	HF_A_REACTION_NS,
	HF_A_COUNTERS,
	HF_A_EVENT,
	HF_A_SERIAL,
	HF_A_DATE,
	__HF_A_COUNT
};

#define HF_A_MAX (__HF_A_COUNT - 1)

enum hf_genl_counter {
	HF_A_COUNTER_UNSPEC,
	HF_A_COUNTER_PAD,
	HF_A_COUNTER_TASK,
	HF_A_COUNTER_SCANS,
	HF_A_COUNTER_MISSED,
	HF_A_COUNTER_OVERRUNS,
	HF_A_COUNTER_RETRIES,
	HF_A_COUNTER_WRITE_FAULTS,
	HF_A_COUNTER_PAGES_COMPARED,
	HF_A_COUNTER_WORDS_CHANGED,
	__HF_A_COUNTER_COUNT
};

#define HF_A_COUNTER_MAX (__HF_A_COUNTER_COUNT - 1)

#endif
