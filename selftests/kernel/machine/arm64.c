// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The arm64 board's lines, through the registers of its GPIO chips. */
#include "../board.h"
#include "../rig.h"

#define PL061		0x9030000
#define PL061_DIRECTION 0x100

/* The address of a data register is the mask of the lines that it reaches. */
static volatile uint32_t *gpio(void)
{
	static volatile uint32_t *registers;

	if (!registers)
		registers = physical(PL061, PAGE);
	return registers;
}

bool line_level(enum line line)
{
	return gpio()[1 << line];
}

/* Does what tools/board/guest/power-fail does, without the time that a shell takes. */
void set_power_fail(bool level)
{
	uint32_t outputs = gpio()[PL061_DIRECTION];

	gpio()[PL061_DIRECTION] = outputs | 1 << POWER_FAIL;
	gpio()[1 << POWER_FAIL] = level ? 0xff : 0;
	gpio()[PL061_DIRECTION] = outputs;
}

void set_polled_line(bool level)
{
	pram()[PRAM_SIZE / 8 - 1] = level;
}
