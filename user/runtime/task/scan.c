// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * When a task scans, and how.
 *
 * A cyclic task's periods lie on a fixed grid from the start of the run. It scans at most once in
 * each, and the periods that it cannot use are counted as missed and never made up for. The program
 * sees the clock of its period's beginning, so timers do not jitter with the wake-up.
 */
#include <sys/eventfd.h>

#include "base/clock.h"
#include "base/macros.h"
#include "runtime/task/scan.h"

/* A free-running task leaves the rest of the system a fifth of the CPU. */
#define FREE_PAUSE_MIN	 (100 * HF_NS_PER_US)
#define FREE_PAUSE_SHARE 4

/*
 * For a task this fast, it counts that a plain sleep costs less than one on a semaphore. The task
 * may notice an online change that much later, which the slack in every silence limit allows for.
 */
#define SHORT_WAIT HF_NS_PER_MS

/* How long a task on trial waits to be given the previous program, before it faults after all. */
#define PARK_LIMIT (10 * HF_NS_PER_S)

struct release {
	/* Copied from the plan, which an online change may free while the task sleeps. */
	enum hf_task_kind kind;
	int64_t interval;
	unsigned int changes;
	bool announced; /* to a tracer */

	int64_t next; /* of the grid, or the end of a free-running task's pause */
	int64_t due; /* of the scan about to start */
	int64_t woke;
	uint32_t missed;
};

void hf_crew_trigger(struct hf_crew *crew, uint32_t triggered)
{
	for (; triggered; triggered &= triggered - 1) {
		struct hf_task *task = &crew->tasks[__builtin_ctz(triggered)];

		if (!task->events)
			task->event_at = hf_now();
		if (!task->events++)
			sem_post(&task->wake);
	}
}

static void count_missed(struct release *release, int64_t periods)
{
	release->missed = (uint32_t)MIN(release->missed + periods, UINT32_MAX);
}

/* The standard runs an event task by its interval too, as long as SINGLE is FALSE. */
static bool period_counts(const struct hf_task *task)
{
	return !task->plan->trigger || !task->runner.scan.mem[task->plan->trigger];
}

static void take_period(struct release *release, int64_t interval)
{
	int64_t slept_through = 0;

	if (interval && release->woke - release->next >= interval)
		slept_through = (release->woke - release->next) / interval;
	count_missed(release, slept_through);
	release->due = release->next + slept_through * interval;
	release->next = release->due + interval;
}

/* Under the gate. A new interval counts from the last period's beginning. */
static void follow_plan(struct hf_task *task, struct release *release)
{
	const struct hf_task_info *info = task->plan->info;

	if (release->changes != task->changes &&
	    (info->interval != release->interval || info->kind != release->kind))
		release->next = MAX(release->due + info->interval, hf_now());
	release->kind = info->kind;
	release->interval = info->interval;
	release->changes = task->changes;
	release->announced = false;
	/* The outputs cannot wait for its first scan, which may never come. */
	if (info->kind == HF_TASK_EVENT)
		hf_outputs_scanned(task->crew->io, task->crew->epoch, task->slot, false);
}

static void look_at_plan(struct hf_task *task, struct release *release)
{
	pthread_mutex_lock(&task->gate);
	if (!task->quit)
		follow_plan(task, release);
	pthread_mutex_unlock(&task->gate);
}

static void sleep_until(struct hf_task *task, int64_t time)
{
	struct timespec until = hf_timespec(time);

	sem_clockwait(&task->wake, CLOCK_MONOTONIC, &until);
}

/* A short wait for nothing but the clock is slept out. An order to quit or a change can wait. */
static void sleep_until_next(struct hf_task *task, const struct release *release)
{
	struct timespec until;

	if (release->kind == HF_TASK_EVENT || release->next - release->due > SHORT_WAIT) {
		sleep_until(task, release->next);
		return;
	}
	until = hf_timespec(release->next);
	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
}

/* Returns whether it was SINGLE that released the task, or -1 when it is to quit. */
static int wait_for_release(struct hf_task *task, struct release *release)
{
	while (!task->quit) {
		unsigned int events;

		sleep_until_next(task, release);
		if (release->changes != task->changes)
			look_at_plan(task, release);
		release->woke = hf_now();
		events = task->events ? atomic_exchange(&task->events, 0) : 0;
		if (events) {
			count_missed(release, events - 1);
			release->due = MIN(task->event_at, release->woke);
			return true;
		}
		if (release->woke < release->next)
			continue;
		if (release->interval || release->kind == HF_TASK_FREE) {
			take_period(release, release->interval);
			return false;
		}
		hf_dev_alive(task->crew->dev);
		release->next = release->woke + task->crew->heartbeat;
	}
	return -1;
}

static void plan_next(struct release *release, int64_t ended)
{
	release->missed = 0;
	if (release->kind == HF_TASK_FREE) {
		release->next =
			ended + MAX(FREE_PAUSE_MIN, (ended - release->woke) / FREE_PAUSE_SHARE);
	} else if (release->interval && ended > release->next) {
		int64_t periods = (ended - release->next) / release->interval + 1;

		count_missed(release, periods);
		release->next += periods * release->interval;
	}
}

/* If the slots are full this one is only counted, by the device. */
static void report_retry(struct hf_task *task)
{
	unsigned int made = task->incidents_made;

	if (made - task->incidents_taken == HF_INCIDENT_SLOTS)
		return;
	task->incidents[made % HF_INCIDENT_SLOTS] = task->runner.fault;
	task->incidents_made = made + 1;
	eventfd_write(task->crew->event_fd, 1);
}

/* Ends a failed scan with no fault. Returns -EAGAIN. */
static int give_up(struct hf_task *task)
{
	int err = hf_view_rollback(task->view, 0);

	if (err)
		return err;
	task->parked = true;
	eventfd_write(task->crew->event_fd, 1);
	return -EAGAIN;
}

/* Outputs hold meanwhile, as they do for a retry. */
static void park(struct hf_task *task)
{
	struct hf_crew *crew = task->crew;
	int64_t limit = hf_now() + PARK_LIMIT;

	while (task->parked && crew->on_trial && !task->quit && hf_now() < limit) {
		hf_dev_alive(crew->dev);
		sleep_until(task, MIN(limit, hf_now() + crew->heartbeat));
	}
	if (hf_now() >= limit)
		crew->on_trial = false;
	task->parked = false;
}

/* Returns -ETIME if the attempt is to be rolled back and tried again. */
static int attempt(struct hf_task *task)
{
	struct hf_runner *runner = &task->runner;
	struct hf_taps *taps = &task->crew->taps[task->slot];
	const struct hf_forces *forces = task->crew->forces;
	uint32_t triggered;
	int err;

	hf_forces_apply(forces, task->slot, runner->scan.mem);
	err = hf_runner_scan(runner, task->plan->number);
	task->has_fault = err;
	if (err == -EFAULT && task->crew->on_trial)
		return give_up(task);
	if (err == -EFAULT) {
		err = hf_view_rollback(task->view, HF_ROLLBACK_TRAP);
		return err ? err : -ECANCELED;
	}
	if (err)
		return -ETIME;

	hf_forces_apply(forces, task->slot, runner->scan.mem);
	if (taps->first)
		hf_taps_draft(taps, task->plan, runner->scan.mem);
	err = hf_view_commit(task->view, runner->scan.now, HF_COMMIT_END, &triggered);
	if (err == -ETIME)
		runner->fault = (struct hf_scan_fault){ .root = HF_NO_ROOT };
	if (err)
		return err;
	hf_outputs_scanned(task->crew->io, task->crew->epoch, task->slot, task->plan->has_outputs);
	hf_crew_trigger(task->crew, triggered);
	if (taps->first)
		hf_taps_publish(taps, task->plan, runner->scan.now);
	return 0;
}

static int scan(struct hf_task *task, struct release *release, bool by_event)
{
	struct hf_runner *runner = &task->runner;
	const struct hf_crew *crew = task->crew;
	int64_t clock = crew->clock + (release->due - crew->origin);
	int64_t retries = 0;
	int err;

	if (task->quit)
		return -ECANCELED;
	if (release->changes != task->changes)
		follow_plan(task, release);
	if (!release->announced)
		hf_task_light_beacon(task, release->interval ? release->next - release->interval :
							       release->due);
	release->announced = true;

	runner->cancelled = 0;
	err = hf_view_begin(task->view, (uint64_t)release->due, release->missed);
	if (err)
		return err;
	if (!by_event && !period_counts(task))
		return hf_view_rollback(task->view, 0);

	/* An event can be older than the period that was served just before it. */
	task->last_clock = MAX(task->last_clock, clock);
	runner->scan.now = task->last_clock;
	runner->scan.date = hf_date();
	while ((err = attempt(task)) == -ETIME) {
		if (retries++ >= task->plan->settings.retries && crew->on_trial)
			return give_up(task);
		runner->cancelled = 0;
		err = hf_view_rollback(task->view, HF_ROLLBACK_RETRY);
		if (err)
			return err;
		report_retry(task);
	}
	return err;
}

/* The safe values must not wait for the main thread, which may be busy. */
static int leave(struct hf_task *task, int err)
{
	if (task->quit)
		hf_outputs_scanned(task->crew->io, task->crew->epoch, task->slot, false);
	else
		hf_outputs_halt(task->crew->io, task->crew->epoch);
	return err == -ECANCELED ? 0 : err;
}

int hf_scan_loop(struct hf_task *task)
{
	struct hf_task_times *times = &task->crew->times[task->slot];
	struct release release = { .next = task->origin };
	int by_event;

	look_at_plan(task, &release);
	while ((by_event = wait_for_release(task, &release)) >= 0) {
		int64_t ended;
		int err;

		pthread_mutex_lock(&task->gate);
		err = scan(task, &release, by_event);
		pthread_mutex_unlock(&task->gate);
		if (err == -EAGAIN) {
			park(task);
			/* The event that it failed to serve is still to be served. */
			hf_crew_trigger(task->crew, (uint32_t)by_event << task->slot);
		} else if (err) {
			return leave(task, err);
		}

		ended = hf_now();
		if (!err) {
			hf_histogram_add(&times->wake_delay, release.woke - release.due);
			hf_histogram_add(&times->scan_time, ended - release.woke);
		}
		plan_next(&release, ended);
	}
	return leave(task, 0);
}
