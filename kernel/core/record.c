// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Loading and storing the run record. It has two slots with a checksum each, written in turn. */
#include "format.h"
#include "record.h"
#include "sum.h"

u64 hf_record_load(struct hf_medium *medium, struct hf_run_record *record)
{
	u64 serial = 0;

	*record = (struct hf_run_record){ .cause = HF_CAUSE_NONE, .task = HF_NO_TASK };
	for (u32 slot = 0; slot < 2; slot++) {
		union hf_stored_record stored;

		medium->read(medium, HF_RECORD_AT(slot), stored.raw, HF_RECORD_WORDS);
		if (hf_is_sealed(stored.raw, HF_RECORD_WORDS) && stored.serial > serial &&
		    stored.serial < HF_SERIAL_LIMIT && stored.serial % 2 == slot) {
			serial = stored.serial;
			*record = stored.record;
		}
	}
	record->forced_names[sizeof(record->forced_names) - 1] = '\0';
	return serial;
}

int hf_record_store(struct hf_medium *medium, u64 serial, const struct hf_run_record *record)
{
	union hf_stored_record stored = { .serial = serial, .record = *record };
	u32 at = HF_RECORD_AT((u32)serial % 2);

	hf_seal(stored.raw, HF_RECORD_WORDS);
	medium->write(medium, at, stored.raw, HF_RECORD_WORDS);
	return medium->fence(medium, at + HF_RECORD_WORDS - 1);
}
