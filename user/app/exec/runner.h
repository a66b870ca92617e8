/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Runs an application's generated code, and regains control when the code traps or a signal handler
 * abandons the scan.
 *
 * Each thread that runs code has a runner of its own, which only that thread and its signal
 * handlers may use. A runner owns no memory and takes no lock.
 */
#ifndef HF_APP_EXEC_RUNNER_H
#define HF_APP_EXEC_RUNNER_H

#include <setjmp.h>
#include <signal.h>

#include "app/app.h"
#include "app/layout/layout.h"

#define HF_NO_ROOT UINT32_MAX

/* Why and where a run ended early. */
struct hf_scan_fault {
	enum hf_trap trap; /* 0 if the run was abandoned */
	uint32_t site; /* the source position, as an index into the tables' sites */
	uint32_t root; /* the program instance, or HF_NO_ROOT */
	int64_t value; /* the index, pointer or value that was out of range */
};

struct hf_runner {
	struct hf_scan scan; /* the caller sets now and date before each run */
	const struct hf_app *app;
	uint32_t stack; /* the offset at which the stack for function locals starts */
	volatile uint32_t root; /* the program instance now running, or HF_NO_ROOT */
	volatile sig_atomic_t running;
	volatile sig_atomic_t cancelled; /* see hf_runner_abandon() */
	struct hf_scan_fault fault;
	sigjmp_buf escape; /* where a trap or an abandoned run jumps to */
};

/*
 * @app's code must be loaded, and @memory has layout->end bytes. @reach comes from
 * hf_layout_reach(). All four arguments must outlive the runner.
 */
void hf_runner_setup(struct hf_runner *runner, const struct hf_app *app,
		     const struct hf_layout *layout, uint8_t *memory, const uint8_t *reach);

/*
 * Runs @task's programs once, with no system call or allocation. Returns 0, or sets
 * runner->fault and returns -EFAULT for a trap or -ECANCELED if abandoned.
 */
int hf_runner_scan(struct hf_runner *runner, uint32_t task);

/*
 * Abandons the current run. Call it from a signal handler on the runner's thread, installed with
 * SA_NODEFER and an empty sa_mask, because the signal mask is not restored.
 *
 * During a run it does not return. Outside a run it sets runner->cancelled, so that a signal just
 * before a run is not lost: the next run is abandoned at once, which clears the flag. The caller
 * must clear the flag itself before it arms whatever sends the signal.
 */
void hf_runner_abandon(struct hf_runner *runner);

/*
 * Sets @error to "FILE:LINE:COLUMN: WHAT in POU (INSTANCE)", without the parts that are unknown.
 * WHAT explains the trap, or is the text @abandoned if the run was abandoned.
 */
void hf_scan_fault_explain(const struct hf_scan_fault *fault, const struct hf_tables *tables,
			   const char *abandoned, struct hf_error *error);

/*
 * Sets *@memory to the data memory after a cold start: layout->end bytes, which the caller frees.
 * @app's code must be loaded.
 */
int hf_initial_memory(const struct hf_app *app, const struct hf_layout *layout, uint8_t **memory,
		      struct hf_error *error);

#endif
