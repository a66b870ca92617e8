/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The emulated board from inside, by ways that do not lead through the module. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "machine.h"

#define PRAM_SIZE (16u << 20)
/* The rest is the store's. */
#define JOURNAL_SIZE (PRAM_SIZE / 2)

/* These abort if they fail. */
volatile uint64_t *pram(void);
void pram_fill(uint64_t value);
uint64_t pram_hash(void);

/* The rest return 0 or a negative errno. */
int wait_line(enum line line, bool level);
int put_file(const char *path, const char *text);
/* Where no device tree does, $BOARD_PARAMETERS describes the board. It goes before @parameters. */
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
