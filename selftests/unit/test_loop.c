// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The event loop, the rate limiter and the assertions of user/base/. */
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmocka.h>

#include "base/assert.h"
#include "base/loop.h"
#include "base/rate_limit.h"
#include "base/realtime.h"

static struct hf_loop loop;
static char trace[64];

struct probe {
	struct hf_source source;
	char letter;
	struct probe *wakes; /* its descriptor is made readable when this one runs */
	bool stops;
};

static int64_t run_probe(void *context)
{
	struct probe *probe = context;
	eventfd_t count;

	assert_in_range(strlen(trace), 0, sizeof(trace) - 2);
	trace[strlen(trace)] = probe->letter;
	if (probe->source.revents)
		eventfd_read(probe->source.fd, &count);
	if (probe->wakes)
		eventfd_write(probe->wakes->source.fd, 1);
	loop.stopped = probe->stops;
	return HF_FOREVER;
}

static void add(struct probe *probe, enum hf_source_kind kind, int fd, int64_t due)
{
	hf_loop_add(&loop, &probe->source, kind, fd, run_probe, probe);
	probe->source.due = due;
}

static int reset(void **state __attribute__((unused)))
{
	loop = (struct hf_loop){ 0 };
	memset(trace, 0, sizeof(trace));
	return 0;
}

static void the_earliest_timer_ends_the_sleep(void **state __attribute__((unused)))
{
	struct probe late = { .letter = 'l' }, soon = { .letter = 's', .stops = true };
	int64_t due = hf_now() + 20 * HF_NS_PER_MS;
	struct hf_error error;

	add(&late, HF_ON_EVENT, -1, due + 3600 * HF_NS_PER_S);
	add(&soon, HF_ON_EVENT, -1, due);
	assert_int_equal(hf_loop_run(&loop, &error), 0);
	assert_string_equal(trace, "s");
	assert_true(hf_now() >= due);
}

static void sources_of_every_turn_follow_each_event_in_order(void **state __attribute__((unused)))
{
	struct probe last = { .letter = '2', .stops = true }, idle = { .letter = 'i' };
	struct probe first = { .letter = '1', .wakes = &last };
	struct probe a = { .letter = 'a' }, b = { .letter = 'b' };
	struct hf_error error;

	add(&a, HF_EVERY_TURN, -1, HF_FOREVER);
	add(&idle, HF_ON_EVENT, eventfd(0, 0), HF_FOREVER);
	add(&last, HF_ON_EVENT, eventfd(0, 0), HF_FOREVER);
	add(&first, HF_ON_EVENT, eventfd(1, 0), HF_FOREVER);
	add(&b, HF_EVERY_TURN, -1, HF_FOREVER);
	assert_int_equal(hf_loop_run(&loop, &error), 0);
	assert_string_equal(trace, "ab1ab2");
}

static int take_many(struct hf_rate_limit *limit, struct hf_rate rate, int64_t now)
{
	int taken = 0;

	while (taken < 100 && hf_rate_limit_take(limit, rate, now))
		taken++;
	return taken;
}

static void a_bucket_gives_its_burst_and_then_each_refill(void **state __attribute__((unused)))
{
	const struct hf_rate rate = { .burst = 10, .refill = 1, .interval = 60 };
	struct hf_rate_limit limit = { 0 };

	assert_int_equal(take_many(&limit, rate, 5), 10);
	assert_int_equal(limit.refill_at, 65);
	assert_int_equal(take_many(&limit, rate, 64), 0);
	assert_int_equal(take_many(&limit, rate, 65), 1);
	assert_int_equal(take_many(&limit, rate, 250), 3);
	assert_int_equal(take_many(&limit, rate, 100000), 10);
}

static void a_full_refill_makes_a_window_from_the_first_entry(void **state __attribute__((unused)))
{
	const struct hf_rate rate = { .burst = 20, .refill = 20, .interval = 60 };
	struct hf_rate_limit limit = { 0 };

	assert_true(hf_rate_limit_take(&limit, rate, 1000));
	assert_int_equal(take_many(&limit, rate, 1059), 19);
	assert_int_equal(take_many(&limit, rate, 1090), 20);
	assert_int_equal(take_many(&limit, rate, 1149), 0);
}

/*
 * Fails one assertion three times in a child. Returns its status, and what it printed in @output.
 */
static int fail_in_child(const char *mode, char *output, size_t size)
{
	int pipes[2], status, held = 0;
	pid_t child;

	assert_int_equal(pipe(pipes), 0);
	child = fork();
	if (!child) {
		dup2(pipes[1], STDERR_FILENO);
		signal(SIGABRT, SIG_DFL);
		unsetenv("HOLDFAST_ASSERTIONS");
		if (mode)
			setenv("HOLDFAST_ASSERTIONS", mode, 1);
		for (int i = 0; i < 4; i++)
			held += HF_ASSERT(i == 2);
		_exit(held);
	}
	close(pipes[1]);
	assert_int_equal(waitpid(child, &status, 0), child);
	assert_in_range(read(pipes[0], output, size - 1), 1, size - 1);
	close(pipes[0]);
	return status;
}

static void a_failed_assertion_is_said_once_and_ends_nothing(void **state __attribute__((unused)))
{
	char output[512] = "";
	int status = fail_in_child(NULL, output, sizeof(output));

	assert_true(WIFEXITED(status));
	assert_int_equal(WEXITSTATUS(status), 1);
	assert_non_null(strstr(output, ": internal error at selftests/unit/test_loop.c:"));
	assert_string_equal(strstr(output, "expected"), "expected i == 2\n");
}

static void in_the_tests_a_failed_assertion_aborts(void **state __attribute__((unused)))
{
	char output[512] = "";
	int status =
		fail_in_child(getenv("HOLDFAST_ASSERTIONS") ?: "fatal", output, sizeof(output));

	assert_true(WIFSIGNALED(status));
	assert_int_equal(WTERMSIG(status), SIGABRT);
}

static void *claims_anything(void *mutex)
{
	return hf_mutex_is_held(mutex) || hf_is_main_thread() ? mutex : NULL;
}

static void a_thread_knows_which_it_is_and_what_it_holds(void **state __attribute__((unused)))
{
	pthread_mutex_t mutex;
	pthread_t other;
	void *claimed;

	hf_mutex_init_pi(&mutex);
	assert_false(hf_mutex_is_held(&mutex));
	pthread_mutex_lock(&mutex);
	assert_true(hf_mutex_is_held(&mutex) && hf_is_main_thread());
	assert_int_equal(pthread_create(&other, NULL, claims_anything, &mutex), 0);
	pthread_join(other, &claimed);
	assert_null(claimed);
	pthread_mutex_unlock(&mutex);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(the_earliest_timer_ends_the_sleep, reset),
		cmocka_unit_test_setup(sources_of_every_turn_follow_each_event_in_order, reset),
		cmocka_unit_test(a_bucket_gives_its_burst_and_then_each_refill),
		cmocka_unit_test(a_full_refill_makes_a_window_from_the_first_entry),
		cmocka_unit_test(a_failed_assertion_is_said_once_and_ends_nothing),
		cmocka_unit_test(in_the_tests_a_failed_assertion_aborts),
		cmocka_unit_test(a_thread_knows_which_it_is_and_what_it_holds),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
