// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Decides which tasks run at each tick of simulated time, and aborts a scan that does not end. */
#include "cli/sim/simulator.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "app/values/name.h"
#include "base/duration.h"
#include "base/macros.h"

/* The tick of an application in which no task has an interval. */
#define DEFAULT_TICK (10 * HF_NS_PER_MS)
/* The simulated date starts at 2000-01-01 00:00:00 UTC. */
#define START_DATE (946684800 * HF_NS_PER_S)
/*
 * The watchdog's timer is periodic, so that a scan need not arm it. It fires this many times within
 * the limit.
 */
#define CHECKS_PER_LIMIT 8

/* Returns the greatest common divisor of the tasks' intervals. */
static int64_t find_tick(const struct hf_tables *tables)
{
	int64_t tick = 0;

	for (uint32_t i = 0; i < tables->task_count; i++) {
		for (int64_t other = tables->tasks[i].interval; other;) {
			int64_t rest = tick % other;

			tick = other;
			other = rest;
		}
	}
	return tick ? tick : DEFAULT_TICK;
}

static int find_trigger(struct hf_simulator *simulator, const struct hf_tables *tables,
			struct hf_simulated_task *task, struct hf_error *error)
{
	const struct hf_task_info *info = &tables->tasks[task->index];
	struct hf_variable single;
	int ret = hf_name_resolve(tables, &simulator->layout, info->single, &single, error);

	if (ret)
		return hf_fail_within(error, ret, "task %s", info->name);
	if (single.type->kind != HF_KIND_BOOL)
		return hf_fail(error, -EINVAL, "task %s: %s is not a BOOL", info->name,
			       info->single);
	task->single = simulator->memory + single.offset;
	return 0;
}

static int add_task(struct hf_simulator *simulator, const struct hf_tables *tables, uint32_t index,
		    struct hf_error *error)
{
	const struct hf_task_info *info = &tables->tasks[index];
	struct hf_simulated_task *task = &simulator->tasks[simulator->task_count++];
	struct hf_spans spans = { NULL };

	for (; task > simulator->tasks && tables->tasks[task[-1].index].priority > info->priority;
	     task--)
		task[0] = task[-1];
	*task = (struct hf_simulated_task){ .index = index };
	task->period = info->kind == HF_TASK_FREE ? 1 : info->interval / simulator->tick;
	task->due = task->period ? 0 : UINT64_MAX;

	/* Pointers may access the same memory as they could on a controller. */
	if (!hf_layout_task_spans(&simulator->layout, tables, index, &spans))
		task->reach = hf_layout_reach(&simulator->layout, &spans);
	hf_spans_free(&spans);
	if (!task->reach)
		return hf_fail_memory(error);
	return info->single ? find_trigger(simulator, tables, task, error) : 0;
}

static void on_timer(int signal_number, siginfo_t *info, void *context)
{
	struct hf_simulator *simulator = info->si_value.sival_ptr;

	(void)signal_number;
	(void)context;
	if (info->si_code != SI_TIMER)
		return;
	if (simulator->scans != simulator->scans_seen || !simulator->runner.running) {
		simulator->scans_seen = simulator->scans;
		simulator->stalls = 0;
	} else if (++simulator->stalls >= CHECKS_PER_LIMIT) {
		hf_runner_abandon(&simulator->runner);
	}
}

static int start_timer(struct hf_simulator *simulator, struct hf_error *error)
{
	struct sigaction action = { .sa_sigaction = on_timer,
				    .sa_flags = SA_SIGINFO | SA_NODEFER | SA_RESTART };
	struct sigevent event = { .sigev_notify = SIGEV_SIGNAL,
				  .sigev_signo = SIGVTALRM,
				  .sigev_value.sival_ptr = simulator };
	int64_t ns = MAX(simulator->limit / CHECKS_PER_LIMIT, HF_NS_PER_MS);
	struct timespec period = { ns / HF_NS_PER_S, ns % HF_NS_PER_S };
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGVTALRM);
	simulator->has_timer = !sigaction(SIGVTALRM, &action, NULL) &&
			       !sigprocmask(SIG_UNBLOCK, &signals, NULL) &&
			       !timer_create(CLOCK_PROCESS_CPUTIME_ID, &event, &simulator->timer);
	if (!simulator->has_timer ||
	    timer_settime(simulator->timer, 0, &(struct itimerspec){ period, period }, NULL))
		return hf_fail_errno(error, "cannot start the watchdog");
	return 0;
}

int hf_simulator_open(struct hf_simulator *simulator, const struct hf_app *app, int64_t limit,
		      struct hf_error *error)
{
	int ret;

	memset(simulator, 0, sizeof(*simulator));
	simulator->tick = find_tick(&app->tables);
	simulator->limit = limit;
	ret = hf_layout_make(&simulator->layout, &app->tables, NULL, error);
	if (!ret)
		ret = hf_store_blocks_find(&simulator->store.blocks, &app->tables,
					   &simulator->layout, error);
	if (!ret)
		ret = hf_initial_memory(app, &simulator->layout, &simulator->memory, error);
	for (uint32_t i = 0; !ret && i < app->tables.task_count; i++)
		ret = add_task(simulator, &app->tables, i, error);
	if (ret)
		return ret;
	hf_runner_setup(&simulator->runner, app, &simulator->layout, simulator->memory, NULL);
	return start_timer(simulator, error);
}

/* Called when the task's turn comes, so it sees what higher priorities wrote in the same tick. */
static bool is_due(struct hf_simulated_task *task, uint64_t tick)
{
	bool due = task->due == tick;

	if (due)
		task->due += task->period;
	if (task->single) {
		due = *task->single ? !task->was_set : due;
		task->was_set = *task->single;
	}
	return due;
}

static int explain(const struct hf_simulator *simulator, int code, struct hf_error *error)
{
	char limit[HF_DURATION_SIZE], endless[128];

	snprintf(endless, sizeof(endless), "no end after %s of CPU time (--watchdog)",
		 hf_duration_format(simulator->limit, limit));
	hf_scan_fault_explain(&simulator->runner.fault, &simulator->runner.app->tables, endless,
			      error);
	return hf_fail(error, code, "%s at scan %" PRIu64, error->text, simulator->scans);
}

int hf_simulator_run(struct hf_simulator *simulator, uint64_t scans, struct hf_error *error)
{
	struct hf_runner *runner = &simulator->runner;

	for (uint64_t tick = simulator->scans; tick < scans; simulator->scans = ++tick) {
		runner->scan.now = (int64_t)tick * simulator->tick;
		runner->scan.date = START_DATE + runner->scan.now;
		for (uint32_t i = 0; i < simulator->task_count; i++) {
			struct hf_simulated_task *task = &simulator->tasks[i];
			int ret;

			if (!is_due(task, tick))
				continue;
			runner->scan.reach = task->reach;
			ret = hf_runner_scan(runner, task->index);
			if (ret)
				return explain(simulator, ret, error);
		}
		if (simulator->store.blocks.count)
			hf_sim_store_serve(&simulator->store, simulator->memory);
	}
	return 0;
}

uint64_t hf_simulator_scans_max(const struct hf_simulator *simulator)
{
	return (INT64_MAX - START_DATE) / simulator->tick + 1;
}

void hf_simulator_close(struct hf_simulator *simulator)
{
	if (simulator->has_timer)
		timer_delete(simulator->timer);
	for (uint32_t i = 0; i < simulator->task_count; i++)
		free(simulator->tasks[i].reach);
	hf_sim_store_free(&simulator->store);
	free(simulator->memory);
	hf_layout_free(&simulator->layout);
}
