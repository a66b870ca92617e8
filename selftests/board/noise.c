// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Makes trouble of the kinds that a tracer must tell apart, for DURATION microseconds.
 *
 *	noise timer DURATION	a timer interrupt on CPU 0 every 20 microseconds
 *	noise network DURATION	datagrams to itself over loopback, which a softirq delivers
 *	noise crowd DURATION	a long row of short-lived processes, then one that keeps the CPU
 *	noise freeze DURATION THREAD	stops that one thread, as a debugger would
 */
#include <err.h>
#include <linux/perf_event.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"

#define CROWD 60

static void timer(int64_t duration)
{
	struct perf_event_attr attr = { .type = PERF_TYPE_SOFTWARE,
					.size = sizeof(attr),
					.config = PERF_COUNT_SW_CPU_CLOCK,
					.sample_period = 20 * HF_NS_PER_US };

	if (syscall(SYS_perf_event_open, &attr, -1, 0, -1, 0) < 0)
		err(1, "perf_event_open");
	usleep((useconds_t)(duration / HF_NS_PER_US));
}

static void network(int64_t duration)
{
	struct sockaddr_in self = { .sin_family = AF_INET, .sin_addr = { htonl(INADDR_LOOPBACK) } };
	int fd = socket(AF_INET, SOCK_DGRAM, 0);
	socklen_t size = sizeof(self);
	char byte = 0;

	if (fd < 0 || bind(fd, &self, size) || getsockname(fd, &self, &size) ||
	    connect(fd, &self, size))
		err(1, "loopback");
	for (int64_t until = hf_now() + duration; hf_now() < until;)
		if (write(fd, &byte, 1) < 0 || read(fd, &byte, 1) < 0)
			err(1, "datagram");
}

/* The last has a name that is neither JSON nor fit for a terminal. */
static void crowd(int64_t duration)
{
	for (int i = 0; i <= CROWD; i++) {
		int64_t until = hf_now() + (i == CROWD ? duration : 0);

		if (fork()) {
			wait(NULL);
			continue;
		}
		if (i == CROWD)
			prctl(PR_SET_NAME, "a\"\\\033[2J\xff");
		while (hf_now() < until)
			;
		_exit(0);
	}
}

/* The thread is let go when this process ends. */
static void freeze(int64_t duration, pid_t thread)
{
	if (ptrace(PTRACE_SEIZE, thread, 0, 0) || ptrace(PTRACE_INTERRUPT, thread, 0, 0))
		err(1, "thread %d", thread);
	usleep((useconds_t)(duration / HF_NS_PER_US));
}

int main(int argc, char **argv)
{
	int64_t duration;

	if (argc < 3)
		errx(2, "usage: noise timer|network|crowd|freeze DURATION [THREAD]");
	duration = strtol(argv[2], NULL, 10) * HF_NS_PER_US;
	if (!strcmp(argv[1], "timer"))
		timer(duration);
	else if (!strcmp(argv[1], "network"))
		network(duration);
	else if (!strcmp(argv[1], "freeze") && argc > 3)
		freeze(duration, (pid_t)strtol(argv[3], NULL, 10));
	else
		crowd(duration);
	return 0;
}
