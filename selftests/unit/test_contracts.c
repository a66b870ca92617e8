// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Tests the core's checks of its own contracts, on the soft device. Each case breaks a contract in
 * a child process, and reads what the child reports on standard error.
 */
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/ioctl.h"
#include "core/store/volume.h"
#include "journal_model.h"
#include "lib/soft/soft.h"
#include "sample.h"

static char report[1024];

/* Runs @action on a new device, with HOLDFAST_ASSERTIONS set to @mode. Returns the wait status. */
static int run_child(int (*action)(struct hf_core *core), const char *mode)
{
	struct hf_soft_options options = { .directory = sample_folder(),
					   .size = 65536,
					   .store_size = 1u << 20 };
	struct hf_dev *dev;
	int ends[2], status;
	ssize_t size;
	pid_t child;

	assert_int_equal(pipe(ends), 0);
	child = fork();
	assert_true(child >= 0);
	if (!child) {
		setrlimit(RLIMIT_CORE, &(struct rlimit){ 0, 0 });
		setenv("HOLDFAST_ASSERTIONS", mode, 1);
		dup2(ends[1], STDERR_FILENO);
		_exit(hf_dev_open_soft(&options, &dev) ? 2 :
							 action(&((struct hf_soft *)dev)->core));
	}
	close(ends[1]);
	assert_int_equal(waitpid(child, &status, 0), child);
	size = read(ends[0], report, sizeof(report) - 1);
	assert_true(size >= 0);
	report[size] = '\0';
	close(ends[0]);
	free((char *)options.directory);
	return status;
}

static int finish_without_the_lock(struct hf_core *core)
{
	return hf_ioctl_finish(core);
}

static int finish_with_the_lock(struct hf_core *core)
{
	hf_host_lock_admin(core);
	return hf_ioctl_finish(core);
}

static void *take_the_lock(void *core)
{
	hf_host_lock_admin(core);
	return NULL;
}

static int finish_with_the_lock_of_another_thread(struct hf_core *core)
{
	pthread_t thread;

	if (pthread_create(&thread, NULL, take_the_lock, core) || pthread_join(thread, NULL))
		return 2;
	return hf_ioctl_finish(core);
}

static int lock_in_the_wrong_order(struct hf_core *core)
{
	hf_host_lock_memory(core);
	hf_host_lock_admin(core);
	return 0;
}

static int write_beyond_the_disk(struct hf_core *core)
{
	struct hf_volume volume = { .disk = &hf_soft_of(core)->store.disk };

	return hf_volume_write(&volume, volume.disk->blocks, 1) != -EIO;
}

static void a_call_that_keeps_its_contract_reports_nothing(void **state __attribute__((unused)))
{
	assert_int_equal(run_child(finish_with_the_lock, "fatal"), 0);
	assert_string_equal(report, "");
}

static void a_missing_lock_is_reported_and_stops_nothing(void **state __attribute__((unused)))
{
	assert_int_equal(run_child(finish_without_the_lock, ""), 0);
	assert_non_null(strstr(report, "HF_LOCK_ADMIN"));
}

static void a_lock_of_another_thread_does_not_count(void **state __attribute__((unused)))
{
	assert_int_equal(run_child(finish_with_the_lock_of_another_thread, ""), 0);
	assert_non_null(strstr(report, "HF_LOCK_ADMIN"));
}

static void the_wrong_order_of_locks_is_fatal_in_tests(void **state __attribute__((unused)))
{
	int status = run_child(lock_in_the_wrong_order, "fatal");

	assert_true(WIFSIGNALED(status));
	assert_int_equal(WTERMSIG(status), SIGABRT);
	assert_non_null(strstr(report, "hf_host_holds"));
}

static void a_write_beyond_the_disk_is_reported_and_refused(void **state __attribute__((unused)))
{
	assert_int_equal(run_child(write_beyond_the_disk, ""), 0);
	assert_non_null(strstr(report, "is_in_bounds"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_call_that_keeps_its_contract_reports_nothing),
		cmocka_unit_test(a_missing_lock_is_reported_and_stops_nothing),
		cmocka_unit_test(a_lock_of_another_thread_does_not_count),
		cmocka_unit_test(the_wrong_order_of_locks_is_fatal_in_tests),
		cmocka_unit_test(a_write_beyond_the_disk_is_reported_and_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
