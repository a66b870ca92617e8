/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What a test can see and do on the emulated board without going through the module. These
 * functions are for the test's main thread.
 */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "machine.h"

#define PRAM_SIZE (16u << 20)
/* The journal has the first half of the persistent RAM, and the store the second. */
#define JOURNAL_SIZE (PRAM_SIZE / 2)

/* These abort if they fail. */
volatile uint64_t *pram(void);
void pram_fill(uint64_t value);
uint64_t pram_hash(void);

/* The rest return 0 or a negative errno. */
int wait_line(enum line line, bool level);
int put_file(const char *path, const char *text);
/* Loads the module with $BOARD_PARAMETERS, for a board with no device tree, and @parameters. */
int load_module(const char *parameters);
int unload_module(void);
int unbind_driver(void);
int bind_driver(void);

/* Has the kernel logged @text since the last call? */
bool logged(const char *text);

/* Empties the trace, and records the GPIO lines, signals and the module's own events. */
int trace_start(void);
/* The time, good to a microsecond, of the first record that has @text in it; 0 if there is none. */
uint64_t trace_time(const char *text);
uint64_t trace_line_fell(enum line line);

#endif
