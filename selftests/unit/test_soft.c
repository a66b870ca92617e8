// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The soft device: its two files, its owner, its supervisor thread and its fault handler. */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "holdfast/device.h"
#include "journal_model.h"
#include "lib/backend.h"

#define LIVE	"retained.live"
#define COPY	"retained.copy"
#define SIZE	65536u
#define WORDS	(SIZE / 8)
#define LONG_NS (1ull << 50)

struct soft {
	struct hf_soft_options options;
	struct hf_dev *dev;
	struct hf_task_view *view;
	u64 program_ns;
	char notice[256];
};

static void take_notice(void *context, const char *text)
{
	struct soft *s = context;

	snprintf(s->notice, sizeof(s->notice), "%s", text);
}

static int enter_new_folder(void **state)
{
	static struct soft s;
	char folder[] = "soft-XXXXXX";

	s = (struct soft){ .options = { ".", 4 * SIZE, 1000000, .store_size = 1u << 20,
					.notice = take_notice, .context = &s },
			   .program_ns = LONG_NS };
	*state = &s;
	return chdir(getenv("TMPDIR") ?: "/tmp") || !mkdtemp(folder) || chdir(folder);
}

/* All of the memory is retained, and starts as zeros. */
static int load(struct soft *s, u32 flags)
{
	static const u8 zeros[SIZE];
	const struct hf_range all = { 0, SIZE };
	const struct hf_task_config task = { "main",  hf_pointer(&all),		1, 0, s->program_ns,
					     LONG_NS, .retries = HF_MAX_RETRIES };
	struct hf_load args = { hf_pointer(zeros), 0,
				hf_pointer(&all),  .tasks = hf_pointer(&task),
				.size = SIZE,	   .retained_count = 1,
				.task_count = 1,   .flags = flags };

	return hf_dev_load(s->dev, &args) ?: hf_view_open(s->dev, &args, 0, 0, &s->view);
}

static int run(struct soft *s)
{
	return hf_dev_open_soft(&s->options, &s->dev) ?:
		       load(s, 0)		      ?:
							hf_dev_start(s->dev, LONG_NS);
}

static int scan(struct soft *s, u64 value)
{
	u64 *words = (u64 *)hf_view_memory(s->view);
	int err = hf_view_begin(s->view, 0, 0);

	for (u32 i = 0; !err && i < WORDS; i += 64)
		words[i] = value;
	return err ?: hf_view_commit(s->view, 0, HF_COMMIT_END, NULL);
}

static void shut(struct soft *s)
{
	hf_view_close(s->view);
	hf_dev_close(s->dev);
	s->view = NULL;
}

static void run_once(struct soft *s, u64 value)
{
	assert_int_equal(run(s), 0);
	assert_int_equal(scan(s, value), 0);
	shut(s);
}

/* The value that one whole scan left, or the negated state if there is none. */
static s64 recovered(struct soft *s)
{
	struct hf_recovered found;
	s64 value;

	s->notice[0] = '\0';
	assert_int_equal(hf_dev_open_soft(&s->options, &s->dev), 0);
	assert_int_equal(hf_dev_recover(s->dev, &found), 0);
	value = found.image ? *(s64 *)found.image : -(s64)found.state;
	for (u32 i = 0; found.image && i < WORDS; i += 64)
		assert_int_equal(((s64 *)found.image)[i], value);
	hf_recovered_free(&found);
	shut(s);
	return value;
}

static void spoil(const char *name)
{
	int fd = open(name, O_WRONLY);

	/* A word of the image, whichever half holds it, that no scan writes. */
	for (off_t at = 520 + 8; at < lseek(fd, 0, SEEK_END); at += SIZE / 2)
		assert_int_equal(pwrite(fd, "torn", 4, at), 4);
	close(fd);
}

/* Has a child scan for ever, and kills it after scan @scans. Returns the last that was reported. */
static s64 kill_a_child(struct soft *s, s64 scans)
{
	volatile s64 *done =
		mmap(NULL, 8, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	pid_t child = fork();
	struct hf_dev *second;

	if (!child) {
		alarm(60);
		if (!run(s))
			while (!scan(s, *done + 1))
				++*done;
		_exit(1);
	}
	while (*done < scans) {
		assert_int_equal(waitpid(child, NULL, WNOHANG), 0);
		usleep(100);
	}
	assert_int_equal(hf_dev_open_soft(&s->options, &second), -EBUSY);
	kill(child, SIGKILL);
	waitpid(child, NULL, 0);
	return *done;
}

static void a_killed_owner_loses_no_commit(void **state)
{
	struct soft *s = *state;

	for (int round = 1; round <= 10; round++) {
		s64 done = kill_a_child(s, 30 * round);

		assert_in_range(recovered(s), done, done + 1);
		assert_string_equal(s->notice, "");
	}
}

static void the_copy_is_made_in_the_background(void **state)
{
	struct soft *s = *state;
	struct stat before, after;

	s->options.sync_ms = 5;
	assert_int_equal(run(s), 0);
	assert_int_equal(link(COPY, "first"), 0);
	assert_int_equal(stat("first", &before), 0);
	assert_int_equal(scan(s, 7), 0);
	for (int i = 0; !stat(COPY, &after) && after.st_ino == before.st_ino; i++) {
		assert_true(i < 60000);
		usleep(1000);
	}
	assert_int_equal(link(COPY, "second"), 0);
	assert_int_equal(scan(s, 8), 0);
	shut(s);
	assert_int_equal(rename("second", COPY) || unlink(LIVE), 0);
	assert_int_equal(recovered(s), 7);
}

static void a_torn_short_or_missing_live_file_gives_way_to_the_copy(void **state)
{
	struct soft *s = *state;

	for (int how = 1; how <= 3; how++) {
		run_once(s, how);
		if (how == 1)
			spoil(LIVE);
		else
			assert_int_equal(how == 2 ? truncate(LIVE, 100) : unlink(LIVE), 0);
		assert_int_equal(recovered(s), how);
		assert_non_null(strstr(s->notice, LIVE " is damaged or missing"));
		assert_int_equal(recovered(s), how);
		assert_string_equal(s->notice, "");
	}
}

static void a_stale_live_file_gives_way_to_the_copy(void **state)
{
	struct soft *s = *state;

	run_once(s, 1);
	assert_int_equal(rename(LIVE, "stale"), 0);
	run_once(s, 2);
	assert_int_equal(rename("stale", LIVE), 0);
	assert_int_equal(recovered(s), 2);
	assert_non_null(strstr(s->notice, "out of date"));
}

static void damage_to_both_files_is_no_cold_start(void **state)
{
	struct soft *s = *state;

	assert_int_equal(recovered(s), -HF_RETAINED_BLANK);
	run_once(s, 1);
	spoil(COPY);
	assert_int_equal(recovered(s), 1);
	spoil(LIVE);
	assert_int_equal(recovered(s), -HF_RETAINED_BAD_IMAGE);
	assert_int_equal(unlink(LIVE), 0);
	assert_int_equal(recovered(s), -HF_RETAINED_UNKNOWN);

	assert_int_equal(run(s), -EUCLEAN);
	assert_int_equal(load(s, HF_LOAD_DISCARD), 0);
	shut(s);
	assert_int_equal(recovered(s), 0);
}

static void a_copy_that_cannot_be_written_is_a_notice(void **state)
{
	struct soft *s = *state;

	assert_int_equal(mkdir(COPY ".new", 0700), 0);
	run_once(s, 3);
	assert_non_null(strstr(s->notice, "cannot write " COPY));
	assert_int_equal(recovered(s), 3);
}

static void await(struct soft *s, enum hf_event_kind kind, enum hf_cause cause)
{
	struct pollfd readable = { .fd = hf_dev_event_fd(s->dev), .events = POLLIN };
	struct hf_dev_event event;

	do
		assert_int_equal(poll(&readable, 1, 60000), 1);
	while (hf_dev_next_event(s->dev, &event) || event.kind != kind || event.cause != cause);
}

static void the_supervisor_signals_an_overrun_and_rides_out_a_dip(void **state)
{
	struct soft *s = *state;
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGRTMIN);
	sigprocmask(SIG_BLOCK, &set, NULL);
	s->program_ns = 100000000;
	assert_int_equal(run(s), 0);
	assert_int_equal(hf_view_attach(s->view, SIGRTMIN), 0);
	assert_int_equal(hf_view_begin(s->view, 0, 0), 0);
	assert_int_equal(sigtimedwait(&set, NULL, &(struct timespec){ .tv_sec = 60 }), SIGRTMIN);
	await(s, HF_EVENT_OVERRUN, HF_CAUSE_RUNNING);
	assert_int_equal(hf_view_commit(s->view, 0, 0, NULL), -ETIME);
	assert_int_equal(hf_view_rollback(s->view, 0), 0);

	assert_int_equal(hf_dev_power_dip(s->dev), 0);
	await(s, HF_EVENT_STATE, HF_CAUSE_POWER_RETURN);
	assert_int_equal(hf_dev_start(s->dev, LONG_NS), 0);
	shut(s);
}

static sigjmp_buf foreign_fault;

static void on_foreign_fault(int signal)
{
	siglongjmp(foreign_fault, signal);
}

static void tracking_outlives_a_fault_that_another_handler_serves(void **state)
{
	volatile u8 *forbidden = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	static volatile int faults;
	struct soft *s = *state;

	signal(SIGSEGV, on_foreign_fault);
	assert_int_equal(run(s), 0);
	if (!sigsetjmp(foreign_fault, 1))
		*forbidden = 1;
	assert_int_equal(++faults, 1);
	assert_int_equal(scan(s, 4), 0);
	shut(s);
}

#define soft_test(name) cmocka_unit_test_setup(name, enter_new_folder)

int main(void)
{
	const struct CMUnitTest tests[] = {
		soft_test(a_killed_owner_loses_no_commit),
		soft_test(the_copy_is_made_in_the_background),
		soft_test(a_torn_short_or_missing_live_file_gives_way_to_the_copy),
		soft_test(a_stale_live_file_gives_way_to_the_copy),
		soft_test(damage_to_both_files_is_no_cold_start),
		soft_test(a_copy_that_cannot_be_written_is_a_notice),
		soft_test(the_supervisor_signals_an_overrun_and_rides_out_a_dip),
		soft_test(tracking_outlives_a_fault_that_another_handler_serves),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
