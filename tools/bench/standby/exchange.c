// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The yardstick: a bare round trip, on a TCP connection that is standard input. The asker sends so
 * many bytes in each period, waits for one in reply, and prints each trip's nanoseconds at the end.
 */
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

#define NS_PER_S  1000000000LL
#define BYTES_MAX 65536
#define TRIPS_MAX 10000

static long long now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * NS_PER_S + time.tv_nsec;
}

static bool give(const char *bytes, long long size)
{
	return send(STDIN_FILENO, bytes, (size_t)size, 0) == size;
}

static bool take(char *bytes, long long size)
{
	return recv(STDIN_FILENO, bytes, (size_t)size, MSG_WAITALL) == size;
}

static int ask(char *bytes, long long size, long long period, long long count)
{
	static long long trips[TRIPS_MAX];
	long long due = now();

	for (long long i = 0; i < count; i++) {
		long long start;

		due += period;
		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
				&(struct timespec){ due / NS_PER_S, due % NS_PER_S }, NULL);
		start = now();
		if (!give(bytes, size) || !take(bytes, 1))
			return 1;
		trips[i] = now() - start;
	}
	for (long long i = 0; i < count; i++)
		printf("%lld\n", trips[i]);
	return 0;
}

int main(int argc, char **argv)
{
	static char bytes[BYTES_MAX];
	long long numbers[4] = { 0 };
	const int on = 1;

	for (int i = 1; i < argc && i <= 4; i++)
		numbers[i - 1] = strtoll(argv[i], NULL, 10);
	if ((argc != 3 && argc != 5) || numbers[1] < 1 || numbers[1] > BYTES_MAX ||
	    numbers[3] > TRIPS_MAX) {
		fputs("usage: exchange PRIORITY BYTES [PERIOD_NS TRIPS]\n", stderr);
		return 2;
	}
	prctl(PR_SET_TIMERSLACK, 1ul);
	if (setsockopt(STDIN_FILENO, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on)) ||
	    (numbers[0] &&
	     sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ (int)numbers[0] }))) {
		perror("exchange");
		return 1;
	}
	if (argc == 5)
		return ask(bytes, numbers[1], numbers[2], numbers[3]);
	while (take(bytes, numbers[1]) && give(bytes, 1))
		;
	return 0;
}
