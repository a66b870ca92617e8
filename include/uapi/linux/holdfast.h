/* SPDX-License-Identifier: ((GPL-2.0-only WITH Linux-syscall-note) OR MIT) */
/*
 * /dev/holdfast: a PLC's data memory, in which every scan is a transaction.
 *
 * The device keeps the *saved image*, the last committed state of the data memory, out of
 * userspace's reach. Each task maps a private *view* of the parts that it works on, and the MMU
 * tells the device which pages of it were written. One scan is:
 *
 *	HF_IOC_BEGIN		the view catches up with the saved image; T1 starts
 *	(the program runs in the view)
 *	HF_IOC_COMMIT		what changed enters the saved image and the journal; T2 starts
 *	(outputs are written)
 *	HF_IOC_END
 *
 * or, in place of the last two, HF_IOC_ROLLBACK. T1 and T2 are the watchdog's time limits for the
 * program and for the commit, and Tmax is how long a stop waits for the tasks. A task *holds* the
 * pages that its view has. The *journal* keeps the retained data in persistent RAM.
 *
 * Opening for writing makes the caller's process the *owner*; a second one gets EBUSY. Any other
 * process, a forked child too, and any descriptor opened for reading only, may use HF_IOC_INFO,
 * HF_IOC_STATUS and HF_IOC_STORE_INFO, and gets EPERM for the rest. When the owner goes away the
 * outputs are switched off and the data memory is freed; retained data stays for the next owner.
 *
 * Pointers travel as __u64. Times are in ns, on CLOCK_MONOTONIC unless called a date (since 1970,
 * UTC) or a clock (the controller's own, which only userspace advances). Reserved members and
 * unknown flags must be zero, or the result is EINVAL. Every call may also fail with EFAULT, and
 * with ENODEV once the driver is unbound. A call that fails changes nothing, unless it says so.
 */
#ifndef _UAPI_LINUX_HOLDFAST_H
#define _UAPI_LINUX_HOLDFAST_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define HF_ABI_VERSION 2

#define HF_MAX_TASKS	   16
#define HF_MAX_MEMORY	   (128u << 20)
#define HF_MAX_RANGES	   (1u << 23)
#define HF_MAX_DESCRIPTION (16u << 20)
#define HF_MAX_RETRIES	   100
#define HF_MIN_LIMIT_NS	   100000ull
#define HF_MAX_LIMIT_NS	   (1ull << 56)
#define HF_NAME_SIZE	   32

/*
 * A task's view is mapped from this offset, MAP_SHARED and not executable (else EINVAL), and is
 * not inherited by fork(). A mapping keeps the descriptor open, and so the device owned.
 * Touching a page that the task does not hold raises SIGBUS, and so does any access after
 * the next HF_IOC_LOAD. Write only between BEGIN and COMMIT, from the thread that calls them.
 */
#define HF_VIEW_SHIFT	     27
#define HF_VIEW_OFFSET(task) ((__u64)(task) << HF_VIEW_SHIFT)

enum hf_state {
	HF_STATE_STOP,
	HF_STATE_RUN, /* the output-enable line is on */
	HF_STATE_STOPPING, /* waiting, at most Tmax, for tasks to leave their scans */
	HF_STATE_FAULT, /* left by HF_IOC_LOAD */
	HF_STATE_DOWN, /* stopped for a power failure or a reboot; nothing may change */
};

enum hf_cause {
	HF_CAUSE_NONE,
	HF_CAUSE_RUNNING, /* in a stored record: the run ended with no warning */
	HF_CAUSE_COMMAND,
	HF_CAUSE_RESET,
	HF_CAUSE_TERMINATE,
	HF_CAUSE_REBOOT,
	HF_CAUSE_POWER_FAIL,
	HF_CAUSE_POWER_RETURN,
	HF_CAUSE_OVERRUN, /* T1 passed and no retry was left */
	HF_CAUSE_COMMIT_OVERRUN, /* T2 passed */
	HF_CAUSE_TRAP,
	HF_CAUSE_SILENCE, /* the owner showed no sign of life */
	HF_CAUSE_OWNER_GONE,
	HF_CAUSE_STORAGE,
	HF_CAUSE_UNBOUND,
	HF_CAUSE_STANDBY, /* the other controller of a pair goes on */
};

#define HF_NO_TASK 0xffffffffu

/* Lists of ranges ascend, and their members are not empty and do not overlap. */
struct hf_range {
	__u32 offset;
	__u32 size;
};

#define HF_FEATURE_JOURNAL	 (1u << 0) /* there is persistent RAM */
#define HF_FEATURE_POWER_FAIL	 (1u << 1)
#define HF_FEATURE_POWER_HOLD	 (1u << 2)
#define HF_FEATURE_OUTPUT_ENABLE (1u << 3)
#define HF_FEATURE_CHECKPOINTS	 (1u << 4) /* retained data is saved in the store instead */

/**
 * struct hf_info - what the board offers
 * @abi_version: HF_ABI_VERSION; it grows when calls are added, and older calls stay
 * @page_size: the unit of write tracking
 * @features: HF_FEATURE_*
 * @retain_capacity: the most that the description (rounded up to 8) and the retained words may
 *	take together, in bytes; 0 where it is kept only in RAM, with no limit
 * @hold_up_ns: how long the board runs on after the power-fail interrupt; 0 if unknown
 * @stop_ns: Tmax
 * @reserved: zero
 */
struct hf_info {
	__u32 abi_version;
	__u32 page_size;
	__u32 features;
	__u32 retain_capacity;
	__u64 hold_up_ns;
	__u64 stop_ns;
	__u64 reserved[12];
};

/**
 * struct hf_run_record - how the last run ended; kept with the retained data
 * @date: when it ended, or when it began if @cause is HF_CAUSE_RUNNING
 * @cause: enum hf_cause; HF_CAUSE_NONE if there has been no run
 * @task: the task at fault, or HF_NO_TASK
 * @forced_date: when the last forced stop was
 * @forced_cause: the request that it served
 * @forced_tasks: a bit for each task that was still in a scan after Tmax; 0 if no stop was forced
 *	since HF_CONTROL_ACKNOWLEDGE
 * @forced_names: their names with ", " between, cut to fit, ended by a zero
 */
struct hf_run_record {
	__s64 date;
	__u32 cause;
	__u32 task;
	__s64 forced_date;
	__u32 forced_cause;
	__u32 forced_tasks;
	char forced_names[80];
};

/**
 * struct hf_task_counters - since the last HF_IOC_LOAD
 * @scans: committed
 * @missed: the sum of &hf_scan_args.missed
 * @overruns: times that T1 or T2 passed
 * @retries: scans run again after T1 had passed
 * @write_faults: writes to a protected page
 * @pages_compared: by commits
 * @words_changed: 8-byte words, by commits
 * @reserved: zero
 */
struct hf_task_counters {
	__u64 scans;
	__u64 missed;
	__u64 overruns;
	__u64 retries;
	__u64 write_faults;
	__u64 pages_compared;
	__u64 words_changed;
	__u64 reserved[3];
};

/**
 * struct hf_status - the controller at one instant
 * @state: enum hf_state
 * @cause: enum hf_cause: why it is in that state
 * @task: the task at fault, or HF_NO_TASK
 * @task_count: how many of @tasks are in use
 * @commits: scans and writes committed since the driver was bound
 * @power_failures: since the driver was bound
 * @power_save_ns: the last time from a power-fail interrupt to everything being durable and the
 *	power-hold line released
 * @reaction_ns: the last time from a limit passing to the task being told or the outputs off
 * @reserved: zero
 * @record: how the last run ended
 * @tasks: each task's counters
 */
struct hf_status {
	__u32 state;
	__u32 cause;
	__u32 task;
	__u32 task_count;
	__u64 commits;
	__u64 power_failures;
	__u64 power_save_ns;
	__u64 reaction_ns;
	__u64 reserved[16];
	struct hf_run_record record;
	struct hf_task_counters tasks[HF_MAX_TASKS];
};

enum hf_retained_state {
	HF_RETAINED_BLANK, /* nothing was ever stored */
	HF_RETAINED_VALID,
	HF_RETAINED_UNKNOWN, /* not blank, and no intact label: damaged, or never formatted */
	HF_RETAINED_NEWER, /* in a format that this release does not know */
	HF_RETAINED_TRUNCATED, /* the memory is smaller than when it was formatted */
	HF_RETAINED_BAD_MARKS, /* both copies of the journal's commit record, its *mark*, are bad */
	HF_RETAINED_BAD_DESCRIPTION, /* &hf_load.description has a wrong checksum */
	HF_RETAINED_BAD_IMAGE, /* the retained words have a wrong checksum */
	HF_RETAINED_NO_STORE, /* it belongs in the store, which is not ready */
};

/* The power went with no complete save, so commits after this checkpoint may be lost. */
#define HF_RECOVER_CHECKPOINT (1u << 0)

/**
 * struct hf_recover - fetch the retained data of the last commit
 * @description: in: where to put what HF_IOC_LOAD was given
 * @image: in: where to put the retained words, packed in ascending order
 * @description_size: in: the room there; out: the size
 * @image_size: likewise
 * @clock: out: no earlier than that of the last commit that changed a retained word
 * @state: out: enum hf_retained_state; the sizes are 0 unless it is HF_RETAINED_VALID
 * @flags: out: HF_RECOVER_*
 * @date: out: with HF_RECOVER_CHECKPOINT, when that was made
 * @reserved: zero
 *
 * With too little room the sizes are set and the result is ENOSPC. EBUSY: tasks are running.
 */
struct hf_recover {
	__u64 description;
	__u64 image;
	__u32 description_size;
	__u32 image_size;
	__s64 clock;
	__u32 state;
	__u32 flags;
	__s64 date;
	__u32 reserved[4];
};

/**
 * struct hf_task_config - one task of an HF_IOC_LOAD
 * @name: for the forced-stop record; ended by a zero
 * @ranges: struct hf_range[]; the task holds every page that one of them touches
 * @range_count: how many
 * @trigger: the offset of a byte whose change from zero is reported in &hf_scan_args.triggered;
 *	0 for none
 * @program_ns: T1
 * @commit_ns: T2
 * @retries: how often in a row T1 may pass without a fault
 * @reserved: zero
 */
struct hf_task_config {
	char name[HF_NAME_SIZE];
	__u64 ranges;
	__u32 range_count;
	__u32 trigger;
	__u64 program_ns;
	__u64 commit_ns;
	__u32 retries;
	__u32 reserved[7];
};

/*
 * When scans of two tasks overlap in time and both change a variable, the later commit's value
 * stands, whole. The *grain* is the granularity of that merge. The grain map says where each
 * variable begins, with one of these values for each byte of the memory.
 */
enum hf_grain {
	HF_GRAIN_START, /* the first byte of a variable */
	HF_GRAIN_CONTINUE, /* a further byte of the same variable */
	HF_GRAIN_BITS, /* each bit is a variable */
};

#define HF_LOAD_DISCARD (1u << 0) /* overwrite retained data that could not be recovered */
/*
 * The image and the clock are those of the copy that a follower has received, and must be left
 * zero. ESTALE unless that is complete, and has this size and tag. See <linux/holdfast_standby.h>.
 */
#define HF_LOAD_COPY (1u << 1)

/**
 * struct hf_load - replace the data memory, the tasks and the retained data, as one durable step
 * @image: the new contents, @size bytes
 * @grain: the grain map, @size bytes of which only pages that several tasks hold are read; 0
 *	makes every byte a variable
 * @retained: struct hf_range[], multiples of 8: the words that are journalled
 * @description: any bytes; stored with the retained words, to say what they mean
 * @tasks: struct hf_task_config[]
 * @clock: the controller's clock
 * @size: a multiple of the page size
 * @retained_count: how many ranges
 * @description_size: how many bytes
 * @task_count: how many tasks
 * @flags: HF_LOAD_*
 * @generation: out: names this load in the calls of its tasks
 * @checkpoint_ns: with HF_FEATURE_CHECKPOINTS, how often retained data that has changed is saved;
 *	at least 1 ms, or 0 for 10 s
 * @tag: any number; tells a follower's owner which program the memory is for
 * @reserved: zero
 *
 * EBUSY: tasks are running. ESHUTDOWN: HF_STATE_DOWN. ENOSPC: more than the retain capacity.
 * EUCLEAN: the stored data is neither blank nor valid, and HF_LOAD_DISCARD is not set. EIO: the
 * journal failed, and holds the old or the new data. ENOMEDIUM: HF_RETAINED_NO_STORE.
 * ENOMEM.
 */
struct hf_load {
	__u64 image;
	__u64 grain;
	__u64 retained;
	__u64 description;
	__u64 tasks;
	__s64 clock;
	__u32 size;
	__u32 retained_count;
	__u32 description_size;
	__u32 task_count;
	__u32 flags;
	__u32 generation;
	__u64 checkpoint_ns;
	__u64 tag;
	__u64 reserved[5];
};

/**
 * struct hf_attach - make the calling thread the one that runs a task
 * @generation: from HF_IOC_LOAD; ESTALE if there has been another since
 * @task: its index
 * @signal: a real-time signal, sent to the thread when it must abandon its scan. It may arrive
 *	late, during the next attempt; rolling back then is harmless.
 * @reserved: zero
 */
struct hf_attach {
	__u32 generation;
	__u32 task;
	__u32 signal;
	__u32 reserved;
};

#define HF_COMMIT_END	  (1u << 0) /* there are no outputs to write: HF_IOC_END is implied */
#define HF_ROLLBACK_RETRY (1u << 1) /* stay in the scan, on the same snapshot */
#define HF_ROLLBACK_TRAP  (1u << 2) /* go to HF_STATE_FAULT */

/**
 * struct hf_scan_args - for HF_IOC_BEGIN, _COMMIT, _END and _ROLLBACK
 * @generation: from HF_IOC_LOAD; ESTALE if there has been another since
 * @task: its index
 * @flags: those named for the call
 * @missed: BEGIN: periods skipped since the last scan
 * @due: BEGIN: when the scan should have started; for tracing
 * @clock: COMMIT: the clock that the scan saw
 * @beacon: BEGIN: passed on to the holdfast_scan_begin tracepoint, and not otherwise used
 * @triggered: COMMIT, out: a bit for each task whose trigger this commit raised
 * @reserved: zero
 *
 * EPROTO: the call is out of turn.
 * BEGIN: ECANCELED unless the state is HF_STATE_RUN.
 * COMMIT: ETIME if the scan had to be abandoned; ROLLBACK must follow. After ECANCELED (the
 *	controller has faulted or was stopped by force) and EIO (the journal failed) the scan is
 *	over, wholly committed or not at all, and its outputs must not be written. If
 *	@triggered cannot be stored, the result is EFAULT and the commit stands.
 * ROLLBACK: with HF_ROLLBACK_RETRY, ECANCELED says that the scan was undone and may not be retried.
 */
struct hf_scan_args {
	__u32 generation;
	__u32 task;
	__u32 flags;
	__u32 missed;
	__u64 due;
	union {
		__s64 clock;
		__u64 beacon;
	};
	__u32 triggered;
	__u32 reserved[3];
};

/*
 * Since version 2. The write waits for no scan, and enters like another task's commit: a scan that
 * is under way goes on, and is retried, with what it found at its BEGIN. A page that only one task
 * holds has no grain map, so if that scan changes the same variable, the two are merged by byte.
 */
#define HF_WRITE_INPUT (1u << 0)

/**
 * struct hf_access - read or write the saved image, as one unit
 * @ranges: struct hf_range[]
 * @data: their contents, side by side
 * @range_count: how many
 * @triggered: WRITE, out: as in &struct hf_scan_args
 * @commits: out: &hf_status.commits of the state that was read or made
 * @flags: WRITE: HF_WRITE_*
 * @reserved: zero
 *
 * A read of at most a page's size does not queue behind longer calls, nor in HF_STATE_RUN does a
 * write of inputs, once the tasks' pages have had one. Every call allocates, so none belongs in a
 * task's scan, and any may fail with ENOMEM.
 *
 * ENODATA: nothing is loaded. A write is committed like a scan. EBUSY: a task that holds one of
 * its pages is between BEGIN and COMMIT. ESHUTDOWN: HF_STATE_DOWN, or on the way there. EIO: the
 * journal has failed. Reads are then refused too, since what they would give may not be durable.
 */
struct hf_access {
	__u64 ranges;
	__u64 data;
	__u32 range_count;
	__u32 triggered;
	__u64 commits;
	__u32 flags;
	__u32 reserved[7];
};

enum hf_control_op {
	/*
	 * From HF_STATE_STOP with no task left in a scan, else EBUSY. ESHUTDOWN in HF_STATE_DOWN;
	 * ENODATA with nothing loaded. With HF_FEATURE_CHECKPOINTS it waits for a checkpoint.
	 */
	HF_CONTROL_START = 1,
	/* Asks for an orderly stop, and returns at once. A state event tells when it is over. */
	HF_CONTROL_STOP,
	/* A sign of life, for an owner whose tasks have nothing to do. */
	HF_CONTROL_ALIVE,
	/* Clears the forced stop from the run record. */
	HF_CONTROL_ACKNOWLEDGE,
};

/**
 * struct hf_control - change the controller's state
 * @op: enum hf_control_op
 * @cause: STOP: HF_CAUSE_COMMAND, _RESET, _TERMINATE or _STANDBY
 * @silence_ns: START: fault when no task has been in a scan, and no sign of life came, this long
 * @reserved: zero
 */
struct hf_control {
	__u32 op;
	__u32 cause;
	__u64 silence_ns;
	__u64 reserved[2];
};

#define HF_IOC_MAGIC	0xbf
#define HF_IOC_INFO	_IOR(HF_IOC_MAGIC, 0x00, struct hf_info)
#define HF_IOC_STATUS	_IOR(HF_IOC_MAGIC, 0x01, struct hf_status)
#define HF_IOC_RECOVER	_IOWR(HF_IOC_MAGIC, 0x02, struct hf_recover)
#define HF_IOC_LOAD	_IOWR(HF_IOC_MAGIC, 0x03, struct hf_load)
#define HF_IOC_CONTROL	_IOW(HF_IOC_MAGIC, 0x04, struct hf_control)
#define HF_IOC_READ	_IOWR(HF_IOC_MAGIC, 0x05, struct hf_access)
#define HF_IOC_WRITE	_IOWR(HF_IOC_MAGIC, 0x06, struct hf_access)
#define HF_IOC_ATTACH	_IOW(HF_IOC_MAGIC, 0x07, struct hf_attach)
#define HF_IOC_BEGIN	_IOW(HF_IOC_MAGIC, 0x10, struct hf_scan_args)
#define HF_IOC_COMMIT	_IOWR(HF_IOC_MAGIC, 0x11, struct hf_scan_args)
#define HF_IOC_END	_IOW(HF_IOC_MAGIC, 0x12, struct hf_scan_args)
#define HF_IOC_ROLLBACK _IOW(HF_IOC_MAGIC, 0x13, struct hf_scan_args)

#endif
