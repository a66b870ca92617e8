/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Runs an application's tasks in simulated time, on one plain block of memory with no commits.
 *
 * Everything runs on the main thread, including the watchdog's signal handler. The simulator owns
 * its memory and its layout, and the application must outlive it.
 */
#ifndef HF_CLI_SIM_SIMULATOR_H
#define HF_CLI_SIM_SIMULATOR_H

#include <time.h>

#include "app/exec/runner.h"
#include "cli/sim/store.h"

struct hf_simulated_task {
	uint32_t index; /* the task's index in the application's tables */
	uint64_t period; /* in ticks; 0 for an event task with no interval */
	uint64_t due; /* the tick at which its next period starts, or UINT64_MAX */
	const uint8_t *single; /* the BOOL whose rising edge triggers an event task, or NULL */
	bool was_set; /* that BOOL's value at the previous tick */
	uint8_t *reach; /* the table of the memory that its pointers may access */
};

struct hf_simulator {
	struct hf_runner runner;
	struct hf_layout layout;
	uint8_t *memory;
	struct hf_sim_store store;
	struct hf_simulated_task tasks[HF_TASKS_MAX]; /* the highest priority first */
	uint32_t task_count;
	int64_t tick; /* ns */
	volatile uint64_t scans; /* how many ticks have been completed */

	int64_t limit; /* ns of CPU time for one scan */
	timer_t timer;
	bool has_timer;
	uint64_t scans_seen; /* the value of @scans when the timer last fired */
	unsigned int stalls; /* how many times in a row the timer has found the same scan running */
};

/*
 * Prepares a cold start of @app, whose code is loaded, and installs a handler for SIGVTALRM.
 * @simulator must not move afterwards. The caller closes it, even after a failure.
 */
int hf_simulator_open(struct hf_simulator *simulator, const struct hf_app *app, int64_t limit,
		      struct hf_error *error);

/* Runs until @scans ticks are complete in total. A trap or an endless scan is a failure. */
int hf_simulator_run(struct hf_simulator *simulator, uint64_t scans, struct hf_error *error);

/* Returns how many scans can run before the simulated clock overflows. */
uint64_t hf_simulator_scans_max(const struct hf_simulator *simulator);

void hf_simulator_close(struct hf_simulator *simulator);

#endif
