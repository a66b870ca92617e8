/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The executor holds what is needed to run scans: the loaded program, its data memory in the
 * device, and the threads of its tasks. It knows nothing of why tasks start or stop. That is
 * decided in runtime/lifecycle/.
 *
 * The main thread owns it. The tasks' threads read the first group of members, which never changes,
 * and each writes the times and the taps of its own slot. A slot is a task's index in the device.
 * The device is the kernel module, or without the module the soft device of user/lib/.
 */
#ifndef HF_RUNTIME_TASK_EXECUTOR_H
#define HF_RUNTIME_TASK_EXECUTOR_H

#include "base/histogram.h"
#include "io/image.h"
#include "runtime/task/tap.h"

/*
 * The forced values as the writers of the data memory apply them. Once in use it never changes. The
 * main thread counts the references, since a task that is held up can outlive the forces.
 */
struct hf_forced {
	unsigned int users;
	struct hf_overlay overlay;
	struct hf_spans
		pages[HF_MAX_TASKS]; /* by slot: the pages with a force that the task uses */
};

struct hf_task_times {
	struct hf_histogram scan_time;
	struct hf_histogram wake_delay;
};

struct hf_executor {
	struct hf_dev *dev;
	const struct hf_info *info; /* what the device offers */
	struct hf_io *io;
	int wake_fd; /* the eventfd that wakes the main loop */
	int priority; /* of the most urgent task; 0 without real-time scheduling */
	bool memory_locked;

	struct hf_program *program; /* the one whose data memory the device holds, or NULL */
	unsigned int serial; /* counts the programs that have been loaded or changed to */
	struct hf_load load; /* what the device answered to the last load */
	int64_t clock; /* the controller's clock when the tasks last stopped */
	struct hf_forced *forced; /* NULL with no forces */

	struct hf_task_group *group; /* the running tasks, or NULL */
	struct hf_task_group *ended; /* a list of groups in which a thread has yet to exit */

	/* These are indexed by slot. A standby opens the views ahead of a start. */
	struct hf_task_view *views[HF_MAX_TASKS];
	struct hf_task_times times[HF_MAX_TASKS];
	struct hf_taps taps[HF_MAX_TASKS];
};

/* Notes that the device has changed online to @program, or has loaded it and answered @load. */
void hf_executor_set_program(struct hf_executor *executor, struct hf_program *program,
			     const struct hf_load *load);

/* Makes *@holder a reference to @forced, and drops the one that it held. Either may be NULL. */
void hf_forced_assign(struct hf_forced **holder, struct hf_forced *forced);

/*
 * Word 0 of the data memory is the control word, which is retained. Its low seven bytes say whether
 * the controller was stopped by command, and at what date in seconds. Its last byte is the trial
 * flag, which says whether the program is on trial.
 */
#define HF_CONTROL_STOPPED    1u
#define HF_CONTROL_DATE_SHIFT 8
#define HF_CONTROL_TRIAL_AT   7
#define HF_TRIAL_FLAG	      ((const struct hf_range){ HF_CONTROL_TRIAL_AT, 1 })

#endif
