/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* An application's tasks in simulated time, on one flat memory. */
#ifndef HF_CLI_SIM_SIMULATOR_H
#define HF_CLI_SIM_SIMULATOR_H

#include <time.h>

#include "app/exec/runner.h"
#include "cli/sim/store.h"

struct hf_simulated_task {
	uint32_t index; /* in the tables */
	uint64_t period; /* in ticks, or 0 */
	uint64_t due; /* the tick at which its period next comes round, or UINT64_MAX */
	const uint8_t *single; /* an event task's BOOL */
	bool was_set;
	uint8_t *reach;
};

struct hf_simulator {
	struct hf_runner runner;
	struct hf_layout layout;
	uint8_t *memory;
	struct hf_sim_store store;
	struct hf_simulated_task tasks[HF_TASKS_MAX]; /* by priority */
	uint32_t task_count;
	int64_t tick; /* ns */
	volatile uint64_t scans; /* ticks done */

	int64_t limit; /* ns of CPU time for one scan */
	timer_t timer;
	bool has_timer;
	uint64_t scans_seen; /* by the timer's handler */
	unsigned int stalls;
};

/* @app is loaded. @simulator must not move, and is closed after a failure too. Takes SIGVTALRM. */
int hf_simulator_open(struct hf_simulator *simulator, const struct hf_app *app, int64_t limit,
		      struct hf_error *error);

/* Runs on until @scans are done in all. A trap, or a scan that does not end, is a failure. */
int hf_simulator_run(struct hf_simulator *simulator, uint64_t scans, struct hf_error *error);

/* How many scans there can be before the clock overflows. */
uint64_t hf_simulator_scans_max(const struct hf_simulator *simulator);

void hf_simulator_close(struct hf_simulator *simulator);

#endif
