// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Gets in a task's way at a chosen point of its cycle: DELAY microseconds after one of its scans
 * has been committed. It runs as "thief", above every task.
 *
 *	disturb TASK DELAY steal DURATION	keeps the CPU for so many microseconds
 *	disturb TASK DELAY dip DURATION		raises the power-fail line for that long
 *	disturb TASK DELAY run COMMAND		runs COMMAND, at the same priority
 *	disturb TASK DELAY hold THREAD COMMAND	waits until that thread is in its next scan, and
 *						stops it there while COMMAND runs
 *	disturb promote THREAD			puts another thread above every task
 *	disturb spin PRIORITY DELAY		after DELAY, keeps the CPU at that priority until
 *						power-hold is released
 *
 * Two more forms raise the power-fail line, and print the nanoseconds until power-hold is released.
 *
 *	disturb warn TASK DURATION		first waits until the task has not finished a scan
 *						for so many microseconds
 *	disturb busy PRIORITY LIMIT		keeps the CPU at that priority, for at most LIMIT
 *						microseconds, and prints its priority afterwards too
 */
#include <err.h>
#include <fcntl.h>
#include <linux/holdfast.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"

#define GPIO_ADDRESS   0x9030000
#define GPIO_DIRECTION (0x400 / 4)
#define POWER_FAIL     (1u << 3)
#define POWER_HOLD     (1u << 4)

#define PRIORITY       90
#define POLL_US	       50
#define WELL_INTO_SCAN (300 * HF_NS_PER_US)

static long number(const char *text)
{
	return strtol(text, NULL, 10);
}

static __u64 scans_of(int fd, long task)
{
	struct hf_status status;

	if (ioctl(fd, HF_IOC_STATUS, &status))
		err(1, "status");
	if (status.state != HF_STATE_RUN)
		errx(1, "the controller is not running");
	return status.tasks[task].scans;
}

static void wait_for_commit(long task)
{
	int fd = open("/dev/holdfast", O_RDONLY | O_CLOEXEC);
	__u64 before;

	if (fd < 0)
		err(1, "/dev/holdfast");
	before = scans_of(fd, task);
	while (scans_of(fd, task) == before)
		usleep(POLL_US);
	close(fd);
}

static int steal(long microseconds)
{
	int64_t until = hf_now() + microseconds * HF_NS_PER_US;

	while (hf_now() < until)
		;
	return 0;
}

/* As tools/board/guest/power-fail does it, without the time that starting a program takes. */
static void set_power_fail(volatile uint32_t *gpio, bool on)
{
	uint32_t outputs = gpio[GPIO_DIRECTION];

	gpio[GPIO_DIRECTION] = outputs | POWER_FAIL;
	gpio[POWER_FAIL] = on ? POWER_FAIL : 0;
	gpio[GPIO_DIRECTION] = outputs;
}

static volatile uint32_t *map_gpio(void)
{
	int fd = open("/dev/mem", O_RDWR | O_SYNC | O_CLOEXEC);
	void *gpio = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, fd, GPIO_ADDRESS);

	if (gpio == MAP_FAILED)
		err(1, "/dev/mem");
	close(fd);
	return gpio;
}

static int dip(volatile uint32_t *gpio, long microseconds)
{
	set_power_fail(gpio, true);
	usleep((useconds_t)microseconds);
	set_power_fail(gpio, false);
	return 0;
}

static int warn_in_long_scan(volatile uint32_t *gpio, long task, long microseconds)
{
	int fd = open("/dev/holdfast", O_RDONLY | O_CLOEXEC);
	int64_t began;
	__u64 before;

	do {
		before = scans_of(fd, task);
		usleep((useconds_t)microseconds);
	} while (scans_of(fd, task) != before);

	began = hf_now();
	set_power_fail(gpio, true);
	while (gpio[POWER_HOLD])
		usleep(POLL_US);
	printf("%lld\n", (long long)(hf_now() - began));
	return 0;
}

static int spin(const volatile uint32_t *gpio, long priority, long microseconds)
{
	const struct sched_param param = { (int)priority };

	if (sched_setscheduler(0, SCHED_FIFO, &param))
		err(1, "priority");
	usleep((useconds_t)microseconds);
	while (gpio[POWER_HOLD])
		;
	return 0;
}

static int warn_while_busy(volatile uint32_t *gpio, long priority, long microseconds)
{
	struct sched_param param = { (int)priority };
	int64_t began, waited = 0;

	if (sched_setscheduler(0, SCHED_FIFO, &param))
		err(1, "priority");
	began = hf_now();
	set_power_fail(gpio, true);
	while (gpio[POWER_HOLD] && waited < microseconds * HF_NS_PER_US)
		waited = hf_now() - began;

	/* On one CPU, the module's threads outrank this one, and have finished by now. */
	sched_getparam(0, &param);
	printf("%lld %d\n", (long long)waited, param.sched_priority);
	return 0;
}

static int run(char **command)
{
	pid_t child = fork();
	int status;

	if (!child) {
		execvp(command[0], command);
		err(1, "%s", command[0]);
	}
	return child < 0 || waitpid(child, &status, 0) < 0 || status;
}

static long long cpu_time(pid_t thread)
{
	char path[64], text[64] = "";
	int fd;

	snprintf(path, sizeof(path), "/proc/%d/schedstat", thread);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0 || read(fd, text, sizeof(text) - 1) < 0)
		err(1, "%s", path);
	close(fd);
	return strtoll(text, NULL, 10);
}

/* The thread is let go when this process ends. */
static int hold(pid_t thread, char **command)
{
	const struct sched_param ordinary = { 0 };
	long long before = cpu_time(thread);

	while (cpu_time(thread) < before + WELL_INTO_SCAN)
		usleep(POLL_US);
	if (ptrace(PTRACE_SEIZE, thread, 0, 0) || ptrace(PTRACE_INTERRUPT, thread, 0, 0) ||
	    waitpid(thread, NULL, __WALL) < 0)
		err(1, "thread %d", thread);
	sched_setscheduler(0, SCHED_OTHER, &ordinary);
	return run(command);
}

int main(int argc, char **argv)
{
	const struct sched_param param = { PRIORITY };
	volatile uint32_t *gpio = map_gpio();

	if (argc == 3 && !strcmp(argv[1], "promote"))
		return sched_setscheduler((pid_t)number(argv[2]), SCHED_FIFO, &param) != 0;
	if (argc == 4 && !strcmp(argv[1], "busy"))
		return warn_while_busy(gpio, number(argv[2]), number(argv[3]));
	if (argc == 4 && !strcmp(argv[1], "spin"))
		return spin(gpio, number(argv[2]), number(argv[3]));
	prctl(PR_SET_NAME, "thief");
	if (sched_setscheduler(0, SCHED_FIFO, &param))
		err(1, "priority");
	if (argc == 4 && !strcmp(argv[1], "warn"))
		return warn_in_long_scan(gpio, number(argv[2]), number(argv[3]));
	if (argc < 5)
		errx(2, "too few arguments");
	wait_for_commit(number(argv[1]));
	usleep((useconds_t)number(argv[2]));

	if (!strcmp(argv[3], "steal"))
		return steal(number(argv[4]));
	if (!strcmp(argv[3], "dip"))
		return dip(gpio, number(argv[4]));
	if (!strcmp(argv[3], "hold") && argc > 5)
		return hold((pid_t)number(argv[4]), argv + 5);
	return run(argv + 4);
}
