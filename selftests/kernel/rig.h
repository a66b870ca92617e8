/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * An owner of /dev/holdfast that uses raw system calls. Functions return 0 or a negative errno.
 *
 * Its memory has 16 pages, and each word starts as its own index. Task 0, "fast", holds pages 0 to
 * 7 and task 1, "slow", pages 6 to 11. Pages 1, 2 and 6 are retained.
 */
#ifndef RIG_H
#define RIG_H

#include <linux/holdfast.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>

#define DEVICE "/dev/holdfast"

#define US     1000ull
#define MS     (1000 * US)
#define SECOND (1000 * MS)

/* The build defines PAGE for any other page size, and rig_open() checks it. */
#ifndef PAGE
#define PAGE 4096u
#endif

#define PAGES	      16
#define WORDS	      (PAGE / 8)
#define AT(page, n)   ((page)*WORDS + (n))
#define RETAINED      (3 * WORDS)
#define SHARED	      6
#define DESCRIPTION   "what the words mean"
#define ABANDON	      (SIGRTMIN + 1)
#define POINTER(data) ((uint64_t)(uintptr_t)(data))

enum {
	FAST,
	SLOW,
	TASKS
};

struct rig {
	int fd;
	struct hf_load load;
	struct hf_task_config tasks[TASKS];
	struct hf_range held[TASKS];
	struct hf_range retained[2];
	uint64_t image[PAGES * WORDS];
	uint8_t grain[PAGES * PAGE];
	volatile uint64_t *view[TASKS];
	uint32_t triggered; /* the triggers that the last commit or write raised */

	/* What rig_recover() fetched. */
	struct hf_recover recover;
	char description[64];
	uint64_t kept[RETAINED];
};

/* Opens the device, and prepares a load that a test may change. */
int rig_open(struct rig *rig);
void rig_close(struct rig *rig);
int rig_call(struct rig *rig, unsigned long command, void *argument);
/* Loads, and maps both views. */
int rig_load(struct rig *rig);
int rig_control(struct rig *rig, uint32_t op, uint32_t cause);
int rig_start(struct rig *rig, uint64_t silence_ns);
/* Loads and starts. */
int rig_run(struct rig *rig);
int rig_stop(struct rig *rig);
int rig_recover(struct rig *rig);

int rig_step(struct rig *rig, unsigned long command, uint32_t task, uint32_t flags);
int rig_begin(struct rig *rig, uint32_t task);
/* Commits with HF_COMMIT_END. */
int rig_commit(struct rig *rig, uint32_t task);
/* A whole scan that writes one word, and one that writes none. */
int rig_scan(struct rig *rig, uint32_t task, uint32_t word, uint64_t value);
int rig_idle(struct rig *rig, uint32_t task, unsigned int scans);

/* These abort if the call fails. */
uint64_t rig_saved(struct rig *rig, uint32_t word);
struct hf_status rig_status(struct rig *rig);
struct hf_task_counters rig_counters(struct rig *rig, uint32_t task);

int rig_write(struct rig *rig, uint32_t word, uint64_t value);
int rig_wait(struct rig *rig, enum hf_state state);

/* Attaches the calling thread with ABANDON blocked, and waits for that signal. */
int rig_attach(struct rig *rig, uint32_t task);
bool rig_abandoned(uint64_t timeout_ns);

/* The signal that reading or writing there raises, or 0. */
int probe(volatile uint64_t *word, bool write);

uint64_t now(void);
void pause_for(uint64_t ns);
void spin_for(uint64_t ns);
int set_priority(int priority);

#endif
