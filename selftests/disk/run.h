/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* One seeded, random run of a small store, in which a power cut is simulated after every write. */
#ifndef HF_DISK_RUN_H
#define HF_DISK_RUN_H

#include "model.h"

enum activity {
	FORMAT,
	REFORMAT,
	PUT,
	TWO_PUTS,
	EVICTING_PUT,
	INTERRUPTION,
	REMOVE,
	NEW_PROGRAM,
	ROUTINE,
	NEXT_LANE,
	WRAPPED_LANE,
	SAVE,
	REPLACING_SAVE,
	RECOVERY,
	RESCAN,
	ACTIVITIES,
};

struct tally {
	u32 cuts[ACTIVITIES];
	u32 total;
	u32 errors;
	u32 full_regions;
	u32 full_tables;
	u32 warm_restarts; /* restarts that keep the disk's cache */
	u32 largest_saves;
};

extern const char *const activity_names[ACTIVITIES];

void run_lifetime(u64 seed, struct tally *tally);

#endif
