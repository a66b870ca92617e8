/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What the tests do differently on the emulated arm64 board and on the emulated PC. Each has its
 * file in machine/.
 */
#ifndef MACHINE_H
#define MACHINE_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#ifdef __x86_64__
#define PRAM_ADDRESS 0x100000000
#define KERNEL_RAM   0x8000000
#define BOUND_NAME   "holdfast"
#define CHIP	     "pc"
#define POLLED_CHIP  "pc-polled"
#else
#define HAS_DEVICE_TREE
#define PRAM_ADDRESS 0x5f000000
#define KERNEL_RAM   0x48000000
#define BOUND_NAME   "controller"
#define CHIP	     "9030000.gpio"
#define POLLED_CHIP  "5ffffff8.gpio"
#endif

enum line {
	POWER_FAIL = 3,
	POWER_HOLD,
	OUTPUT_ENABLE
};

/* These abort if they fail. */
void *physical(off_t address, size_t size);
bool line_level(enum line line);
void set_power_fail(bool level);
/* Sets line 0 of POLLED_CHIP. */
void set_polled_line(bool level);

#endif
