// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The PC's lines, through the parameter of tools/board/pc/pc_lines.c. */
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "../machine.h"

static int levels(void)
{
	static int fd = -1;

	if (fd < 0)
		fd = open("/sys/module/pc_lines/parameters/levels", O_RDWR | O_CLOEXEC);
	return fd;
}

bool line_level(enum line line)
{
	char text[8] = "";

	if (pread(levels(), text, sizeof(text) - 1, 0) <= 0)
		abort();
	return strtoul(text, NULL, 10) >> line & 1;
}

/* Drives the input that @digit names high, and every other input low. */
static void drive(const char *digit)
{
	if (pwrite(levels(), digit, 1, 0) != 1)
		abort();
}

void set_power_fail(bool level)
{
	drive(level ? "8" : "0");
}

void set_polled_line(bool level)
{
	drive(level ? "1" : "0");
}
