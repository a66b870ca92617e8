/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The contract between generated code and whatever runs it.
 *
 * All of a program's state lies in one data memory and is addressed by 32-bit offsets, so it means
 * the same after a restart and on another controller. The compiler lays out the inside of each
 * root (a global, a located variable or a program instance). The controller decides where each
 * root goes, and says so in hf_scan.at. Generated code keeps no state of its own, allocates
 * nothing and takes no lock, so it may be abandoned at any instruction.
 *
 * A program can overwrite any of its memory through a pointer. Generated code therefore trusts
 * nothing that it reads there: not a stored reference, nor the terminator of a string.
 *
 * Each task's thread has a struct hf_scan of its own. The caller owns it and all that it points to.
 */
#ifndef HF_CODE_H
#define HF_CODE_H

#include <stdint.h>

#define HF_CODE_VERSION 1
#define HF_CODE_SYMBOL	"hf_code"

/* The sum of all roots' sizes, and the untracked frames of the deepest chain of calls. */
#define HF_DATA_MAX  (64u << 20)
#define HF_STACK_MAX (16u << 20)
#define HF_TASKS_MAX 16

/*
 * The process image has a fixed place: a zone each for %I, %Q and %M, and in each zone a table of
 * HF_IMAGE_CELLS cells for every size. A bit takes a byte, and %QXa.b is cell 8a + b.
 */
#define HF_IMAGE_BASE  0x10000u
#define HF_IMAGE_CELLS 8192u
#define HF_IMAGE_ZONE  (16 * HF_IMAGE_CELLS)
#define HF_IMAGE_END   (HF_IMAGE_BASE + 3 * HF_IMAGE_ZONE)

enum hf_zone {
	HF_ZONE_I,
	HF_ZONE_Q,
	HF_ZONE_M
};

/* @width is 0 for a bit, else the cell's size in bytes: 1, 2, 4 or 8. */
static inline uint32_t hf_image_offset(enum hf_zone zone, uint32_t width, uint32_t cell)
{
	return HF_IMAGE_BASE + zone * HF_IMAGE_ZONE + width * HF_IMAGE_CELLS +
	       cell * (width ? width : 1);
}

enum hf_trap {
	HF_TRAP_DIVISION = 1,
	HF_TRAP_INDEX, /* the value is the index */
	HF_TRAP_POINTER, /* the value is the offset */
	HF_TRAP_RANGE, /* the value is what did not fit a subrange or select an input */
};

#define HF_REACH_SHIFT 12

/* What generated code is given when it runs for one task. New members go at the end. */
struct hf_scan {
	uint8_t *mem; /* offset 0 of the data memory, as this task sees it */
	const uint32_t *at; /* each root's offset, by its index in the tables */
	const uint8_t *reach; /* for each 1 << HF_REACH_SHIFT bytes: may a pointer lead there? */
	int64_t now; /* the controller's clock in ns; it stands still during a scan */
	int64_t date; /* ns since 1970-01-01 UTC; it too stands still */
	uint32_t size; /* the end of what offsets can name, the stack included */
	uint32_t stack; /* the first free offset of the untracked stack; set before each call */
	volatile uint32_t site; /* the unbounded loop last seen running, or 0 */
	/* Does not return. @site indexes the tables' sites. */
	void (*trap)(struct hf_scan *scan, enum hf_trap kind, uint32_t site, int64_t value);
};

/* What an application's shared object exports as HF_CODE_SYMBOL. */
struct hf_code {
	uint32_t version;
	uint32_t roots;
	/* Gives every root its initial value. The memory is all zeros beforehand. */
	void (*init)(struct hf_scan *scan);
	/* Runs the program instance that is root number @root once. */
	void (*run)(struct hf_scan *scan, uint32_t root);
};

static inline __attribute__((noreturn, cold)) void
hf_scan_trap(struct hf_scan *scan, enum hf_trap kind, uint32_t site, int64_t value)
{
	scan->trap(scan, kind, site, value);
	__builtin_trap();
}

/* Turns an ST pointer to @size bytes (at least one) into an address, or traps. */
static inline void *hf_scan_deref(struct hf_scan *scan, uint64_t offset, uint32_t size,
				  uint32_t site)
{
	if (offset >= scan->size || size > scan->size - offset)
		hf_scan_trap(scan, HF_TRAP_POINTER, site, (int64_t)offset);
	for (uint64_t i = offset >> HF_REACH_SHIFT; i <= (offset + size - 1) >> HF_REACH_SHIFT; i++)
		if (!scan->reach[i])
			hf_scan_trap(scan, HF_TRAP_POINTER, site, (int64_t)offset);
	return scan->mem + offset;
}

#endif
