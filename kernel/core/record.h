/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The run record in persistent RAM, which says how the last run ended.
 *
 * The record has slots of its own, apart from the journal. So the supervisor's thread stores it
 * with no lock held, and never waits for a commit. The caller owns the medium and the record.
 */
#ifndef HF_CORE_RECORD_H
#define HF_CORE_RECORD_H

#include "medium.h"

/*
 * Reads the newest record, and returns its serial number. With none it returns 0, and the record's
 * cause is HF_CAUSE_NONE.
 */
u64 hf_record_load(struct hf_medium *medium, struct hf_run_record *record);

/* @serial is one more than the last. A power cut leaves either this record or the one before. */
int hf_record_store(struct hf_medium *medium, u64 serial, const struct hf_run_record *record);

#endif
