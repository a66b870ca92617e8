/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The run record in persistent RAM. It has its own slots, so storing it waits for no commit. */
#ifndef HF_CORE_RECORD_H
#define HF_CORE_RECORD_H

#include "medium.h"

/* Returns the newest record's serial; with none, 0 and a record of HF_CAUSE_NONE. */
u64 hf_record_load(struct hf_medium *medium, struct hf_run_record *record);

/* @serial is one more than the last. A cut leaves this record or the one before. */
int hf_record_store(struct hf_medium *medium, u64 serial, const struct hf_run_record *record);

#endif
