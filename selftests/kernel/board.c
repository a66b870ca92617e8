// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Access to the emulated board for the tests: its registers and RAM through /dev/mem, its drivers,
 * its kernel log and its trace buffer.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/klog.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "board.h"
#include "rig.h"

#define DRIVER	   "/sys/bus/platform/drivers/holdfast/"
#define TRACING	   "/sys/kernel/tracing/"
#define READ_CLEAR 4

void *physical(off_t address, size_t size)
{
	int fd = open("/dev/mem", O_RDWR | O_SYNC);
	void *at = fd < 0 ? MAP_FAILED :
			    mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, address);

	if (at == MAP_FAILED) {
		perror("/dev/mem");
		abort();
	}
	close(fd);
	return at;
}

volatile uint64_t *pram(void)
{
	static volatile uint64_t *words;

	if (!words)
		words = physical(PRAM_ADDRESS, PRAM_SIZE);
	return words;
}

void pram_fill(uint64_t value)
{
	volatile uint64_t *words = pram();

	for (size_t i = 0; i < PRAM_SIZE / 8; i++)
		words[i] = value;
}

uint64_t pram_hash(void)
{
	volatile uint64_t *words = pram();
	uint64_t hash = 0;

	for (size_t i = 0; i < PRAM_SIZE / 8; i++)
		hash = hash * 1000003 + words[i];
	return hash;
}

int wait_line(enum line line, bool level)
{
	for (uint64_t end = now() + 5 * SECOND; now() < end; pause_for(200 * US))
		if (line_level(line) == level)
			return 0;
	return -ETIMEDOUT;
}

int put_file(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_TRUNC), err;

	if (fd < 0)
		return -errno;
	err = write(fd, text, strlen(text)) < 0 ? -errno : 0;
	close(fd);
	return err;
}

int load_module(const char *parameters)
{
	int fd = open("/holdfast.ko", O_RDONLY), err;
	char all[512];

	if (fd < 0)
		return -errno;
	snprintf(all, sizeof(all), "%s %s", getenv("BOARD_PARAMETERS") ?: "", parameters);
	err = syscall(SYS_finit_module, fd, all, 0) ? -errno : 0;
	close(fd);
	return err;
}

int unload_module(void)
{
	return syscall(SYS_delete_module, "holdfast", O_NONBLOCK) ? -errno : 0;
}

int unbind_driver(void)
{
	return put_file(DRIVER "unbind", BOUND_NAME);
}

int bind_driver(void)
{
	return put_file(DRIVER "bind", BOUND_NAME);
}

bool logged(const char *text)
{
	static char log[1 << 16];
	int size = klogctl(READ_CLEAR, log, sizeof(log));

	return size > 0 && memmem(log, size, text, strlen(text));
}

int trace_start(void)
{
	int err = put_file(TRACING "trace_clock", "mono");

	if (!err)
		err = put_file(TRACING "events/gpio/gpio_value/enable", "1");
	if (!err)
		err = put_file(TRACING "events/signal/signal_generate/enable", "1");
	if (!err)
		err = put_file(TRACING "events/holdfast/enable", "1");
	return err ? err : put_file(TRACING "trace", "\n");
}

uint64_t trace_line_fell(enum line line)
{
	char text[32];

	/* Linux 6.1 numbers the lines from 504, and 6.12 from 512. */
	for (int base = 504; base <= 512; base += 8) {
		uint64_t time;

		snprintf(text, sizeof(text), "gpio_value: %d set 0", base + line);
		time = trace_time(text);
		if (time)
			return time;
	}
	return 0;
}

uint64_t trace_time(const char *text)
{
	FILE *trace = fopen(TRACING "trace", "r");
	uint64_t time = 0;
	char line[512];

	while (trace && !time && fgets(line, sizeof(line), trace)) {
		char *stamp = strstr(line, ": ");

		if (!stamp || !strstr(stamp, text))
			continue;
		while (stamp[-1] != ' ')
			stamp--;
		time = strtoull(stamp, &stamp, 10) * SECOND;
		time += strtoull(stamp + 1, NULL, 10) * US;
	}
	if (trace)
		fclose(trace);
	return time;
}
