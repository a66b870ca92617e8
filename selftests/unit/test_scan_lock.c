// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Waiting for the end of a scan, while the date is set. */
#include <unistd.h>

#include "journal_model.h"
#include "base/clock.h"
#include "base/realtime.h"
#include "runtime/task/scan_lock.h"

static bool date_steps;

int real_clock(clockid_t clock, struct timespec *now) __asm__("__real_clock_gettime");
int stepping_clock(clockid_t clock, struct timespec *now) __asm__("__wrap_clock_gettime");

/* To its caller, a date that is read an hour slow is one that is put forward straight after. */
int stepping_clock(clockid_t clock, struct timespec *now)
{
	int result = real_clock(clock, now);

	if (clock == CLOCK_REALTIME && date_steps) {
		now->tv_sec -= 3600;
		date_steps = false;
	}
	return result;
}

/* It lasts until somebody has waited for it a while. */
static void *scan(void *argument)
{
	struct hf_task *task = argument;

	pthread_mutex_lock(&task->scan_lock);
	task->started = true;
	while (!task->quit)
		usleep(1000);
	usleep(20000);
	pthread_mutex_unlock(&task->scan_lock);
	return NULL;
}

static int lock_during_a_scan(int64_t watchdog, bool ends)
{
	const struct hf_task_plan plan = { .settings.watchdog = watchdog };
	struct hf_task task = { .plan = &plan };
	struct hf_scan_locks locks = { .count = 0 };
	int err;

	hf_mutex_init_pi(&task.scan_lock);
	assert_int_equal(pthread_create(&task.thread, NULL, scan, &task), 0);
	while (!task.started)
		usleep(1000);
	hf_scan_locks_add(&locks, &task);
	task.quit = ends;
	date_steps = true;
	err = hf_scan_locks_take(&locks, 1);
	hf_scan_locks_release(&locks);
	task.quit = true;
	pthread_join(task.thread, NULL);
	return err;
}

static void a_step_of_the_date_ends_no_wait(void **state __attribute__((unused)))
{
	assert_int_equal(lock_during_a_scan(60 * HF_NS_PER_S, true), 0);
}

static void a_scan_that_outlasts_its_limits_is_given_up(void **state __attribute__((unused)))
{
	assert_int_equal(lock_during_a_scan(10 * HF_NS_PER_MS, false), -EBUSY);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_step_of_the_date_ends_no_wait),
		cmocka_unit_test(a_scan_that_outlasts_its_limits_is_given_up),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
