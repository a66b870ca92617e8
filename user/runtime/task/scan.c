// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The scan path: when a task scans, and how. It allocates nothing and touches no file.
 *
 * A cyclic task's periods lie on a fixed grid from the start of the run. It scans at most once in
 * each, and the periods that it cannot use are counted as missed and never made up for. The program
 * sees the clock of its period's beginning, so timers do not jitter with the wake-up.
 */
#include <sys/eventfd.h>

#include "base/assert.h"
#include "base/clock.h"
#include "base/macros.h"
#include "base/realtime.h"
#include "runtime/task/task.h"

/* A free-running task leaves the rest of the system a fifth of the CPU. */
#define FREE_PAUSE_MIN	 (100 * HF_NS_PER_US)
#define FREE_PAUSE_SHARE 4

/*
 * A wait as short as this is a plain sleep, which costs less than waiting on a semaphore. The task
 * may notice an online change that much later, and every silence limit has the slack for that.
 */
#define SHORT_WAIT HF_NS_PER_MS

/* A parked task waits this long for the previous program, and then faults after all. */
#define PARK_LIMIT (10 * HF_NS_PER_S)

/* The thread's own record of when it is to scan. Times are those of hf_now(). */
struct release {
	/* These are copied from the plan, which an online change may free while the task sleeps. */
	enum hf_task_kind kind;
	int64_t interval;
	unsigned int changes;
	bool announced; /* the beacon describes the present plan */

	int64_t next; /* the next period's beginning, or the end of a free-running task's pause */
	int64_t due; /* when the scan that is about to start should have */
	int64_t woke;
	uint32_t missed;
};

void hf_task_group_trigger(void *group, uint32_t triggered)
{
	for (; triggered; triggered &= triggered - 1) {
		struct hf_task *task =
			&((struct hf_task_group *)group)->tasks[__builtin_ctz(triggered)];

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

/* Takes up a new plan. A new interval counts from the last period's beginning. */
static void follow_plan(struct hf_task *task, struct release *release)
{
	const struct hf_task_info *info = task->plan->info;

	HF_ASSERT(hf_mutex_is_held(&task->scan_lock));
	if (release->changes != task->changes &&
	    (info->interval != release->interval || info->kind != release->kind))
		release->next = MAX(release->due + info->interval, hf_now());
	release->kind = info->kind;
	release->interval = info->interval;
	release->changes = task->changes;
	release->announced = false;
	/* The outputs cannot wait for an event task's first scan, which may never come. */
	if (info->kind == HF_TASK_EVENT)
		hf_outputs_scanned(task->group->executor->io, task->group->epoch, task->slot,
				   false);
}

static void lock_and_follow_plan(struct hf_task *task, struct release *release)
{
	pthread_mutex_lock(&task->scan_lock);
	if (!task->quit)
		follow_plan(task, release);
	pthread_mutex_unlock(&task->scan_lock);
}

static void sleep_until(struct hf_task *task, int64_t time)
{
	struct timespec until = hf_timespec(time);

	sem_clockwait(&task->wake, CLOCK_MONOTONIC, &until);
}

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
			lock_and_follow_plan(task, release);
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
		hf_dev_alive(task->group->executor->dev);
		release->next = release->woke + task->group->heartbeat;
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

/* If the ring of overrun records is full, the device still counts this one. */
static void report_retry(struct hf_task *task)
{
	unsigned int next = task->overruns_written;

	if (next - task->overruns_read == HF_OVERRUN_RECORDS)
		return;
	task->overruns[next % HF_OVERRUN_RECORDS] = task->runner.fault;
	task->overruns_written = next + 1;
	eventfd_write(task->group->executor->wake_fd, 1);
}

/*
 * Rolls back a failed scan on trial without causing a FAULT. Returns -EAGAIN if the task is to
 * park.
 */
static int fail_trial(struct hf_task *task)
{
	int err = hf_view_rollback(task->view, 0);

	if (err)
		return err;
	task->parked = true;
	eventfd_write(task->group->executor->wake_fd, 1);
	return -EAGAIN;
}

/* Waits for the trial to be undone. The outputs hold meanwhile, as they do during a retry. */
static void park(struct hf_task *task)
{
	struct hf_task_group *group = task->group;
	int64_t limit = hf_now() + PARK_LIMIT;

	while (task->parked && group->on_trial && !task->quit && hf_now() < limit) {
		hf_dev_alive(group->executor->dev);
		sleep_until(task, MIN(limit, hf_now() + group->heartbeat));
	}
	if (hf_now() >= limit)
		group->on_trial = false;
	task->parked = false;
}

static void apply_forces(const struct hf_forced *forced, uint32_t slot, uint8_t *memory)
{
	for (size_t i = 0; forced && i < forced->pages[slot].count; i++) {
		const struct hf_span *span = &forced->pages[slot].items[i];

		hf_overlay_apply(&forced->overlay, span->start, span->end - span->start,
				 memory + span->start);
	}
}

/* Returns -ETIME if the attempt is to be rolled back and tried again. */
static int attempt(struct hf_task *task)
{
	struct hf_task_group *group = task->group;
	struct hf_runner *runner = &task->runner;
	struct hf_taps *taps = &group->executor->taps[task->slot];
	uint32_t triggered;
	int err;

	apply_forces(group->forced, task->slot, runner->scan.mem);
	err = hf_runner_scan(runner, task->plan->number);
	task->has_fault = err;
	if (err == -EFAULT && group->on_trial)
		return fail_trial(task);
	if (err == -EFAULT) {
		err = hf_view_rollback(task->view, HF_ROLLBACK_TRAP);
		return err ? err : -ECANCELED;
	}
	if (err)
		return -ETIME;

	apply_forces(group->forced, task->slot, runner->scan.mem);
	if (taps->first)
		hf_taps_fill(taps, task->plan, runner->scan.mem);
	err = hf_view_commit(task->view, runner->scan.now, HF_COMMIT_END, &triggered);
	if (err == -ETIME)
		runner->fault = (struct hf_scan_fault){ .root = HF_NO_ROOT };
	if (err)
		return err;
	hf_outputs_scanned(group->executor->io, group->epoch, task->slot, task->plan->has_outputs);
	hf_task_group_trigger(group, triggered);
	if (taps->first)
		hf_taps_publish(taps, task->plan, runner->scan.now);
	return 0;
}

#define COLUMN(array, count, member)                                                \
	{                                                                           \
		(uintptr_t)(array) + offsetof(__typeof__(*(array)), member), count, \
			sizeof(*(array)), sizeof((array)->member)                   \
	}

_Static_assert(HF_NO_ROOT == HF_BEACON_NO_ROOT, "a tracer reads the runner's root as it is");

/* Describes the task to a tracer. @origin is the beginning of one of its periods. */
static void update_beacon(struct hf_task *task, int64_t origin)
{
	const struct hf_tables *tables = &task->runner.app->tables;
	const struct hf_task_info *info = task->plan->info;

	task->beacon = !task->beacon;
	task->beacons[task->beacon] = (struct hf_beacon){
		.version = HF_BEACON_VERSION,
		.only_root = info->program_count == 1 ? info->programs[0] : HF_NO_ROOT,
		.origin = (uint64_t)origin,
		.interval = (uint64_t)info->interval,
		.name = (uintptr_t)info->name,
		.root = (uintptr_t)&task->runner.root,
		.site = (uintptr_t)&task->runner.scan.site,
		.root_names = COLUMN(tables->roots, tables->root_count, name),
		.site_pous = COLUMN(tables->sites, tables->site_count, pou),
		.site_files = COLUMN(tables->sites, tables->site_count, file),
		.site_lines = COLUMN(tables->sites, tables->site_count, line),
	};
	hf_view_set_beacon(task->view, &task->beacons[task->beacon]);
}

static int scan(struct hf_task *task, struct release *release, bool by_event)
{
	struct hf_runner *runner = &task->runner;
	const struct hf_task_group *group = task->group;
	int64_t clock = group->clock + (release->due - group->origin);
	int64_t retries = 0;
	int err;

	if (task->quit)
		return -ECANCELED;
	if (release->changes != task->changes)
		follow_plan(task, release);
	if (!release->announced)
		update_beacon(task,
			      release->interval ? release->next - release->interval : release->due);
	release->announced = true;

	runner->cancelled = 0;
	err = hf_view_begin(task->view, (uint64_t)release->due, release->missed);
	if (err)
		return err;
	if (!by_event && !period_counts(task))
		return hf_view_rollback(task->view, 0);

	/* An event can be older than the period that was served just before it. */
	runner->scan.now =
		MAX(atomic_load_explicit(&task->last_clock, memory_order_relaxed), clock);
	atomic_store_explicit(&task->last_clock, runner->scan.now, memory_order_relaxed);
	runner->scan.date = hf_date();
	while ((err = attempt(task)) == -ETIME) {
		if (retries++ >= task->plan->settings.retries && group->on_trial)
			return fail_trial(task);
		runner->cancelled = 0;
		err = hf_view_rollback(task->view, HF_ROLLBACK_RETRY);
		if (err)
			return err;
		report_retry(task);
	}
	return err;
}

/* The task itself makes the outputs safe, because the main thread may be busy. */
static int exit_loop(struct hf_task *task, int err)
{
	if (task->quit)
		hf_outputs_scanned(task->group->executor->io, task->group->epoch, task->slot,
				   false);
	else
		hf_outputs_halt(task->group->executor->io, task->group->epoch);
	return err == -ECANCELED ? 0 : err;
}

int hf_scan_loop(struct hf_task *task)
{
	struct hf_task_times *times = &task->group->executor->times[task->slot];
	struct release release = { .next = task->origin };
	int by_event;

	lock_and_follow_plan(task, &release);
	while ((by_event = wait_for_release(task, &release)) >= 0) {
		int64_t ended;
		int err;

		pthread_mutex_lock(&task->scan_lock);
		err = scan(task, &release, by_event);
		pthread_mutex_unlock(&task->scan_lock);
		if (err == -EAGAIN) {
			park(task);
			/* The event that it failed to serve is still to be served. */
			hf_task_group_trigger(task->group, (uint32_t)by_event << task->slot);
		} else if (err) {
			return exit_loop(task, err);
		}

		ended = hf_now();
		if (!err) {
			hf_histogram_add(&times->wake_delay, release.woke - release.due);
			hf_histogram_add(&times->scan_time, ended - release.woke);
		}
		plan_next(&release, ended);
	}
	return exit_loop(task, 0);
}
