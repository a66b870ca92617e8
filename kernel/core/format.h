/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The layout of persistent RAM, in words. docs/internals/persistent-ram.md gives it in bytes. */
#ifndef HF_CORE_FORMAT_H
#define HF_CORE_FORMAT_H

#include "base.h"

#define HF_FORMAT_MAGIC	  0x54534146444c4f48ull /* "HOLDFAST" */
#define HF_FORMAT_VERSION 1

#define HF_LABEL_AT	0
#define HF_LABEL_WORDS	4
#define HF_MARK_WORDS	8
#define HF_MARK_AT(n)	(8 + (n)*HF_MARK_WORDS)
#define HF_RECORD_WORDS 16
#define HF_RECORD_AT(n) (32 + (n)*HF_RECORD_WORDS)
#define HF_HEADER_WORDS 64

/* No counting reaches this, so a serial below it cannot wrap around to 0. */
#define HF_SERIAL_LIMIT (1ull << 63)

/* Every version starts with a label of this shape. */
union hf_label {
	struct {
		u64 magic;
		u32 version;
		u32 words; /* of the medium, when it was formatted */
		u64 reserved;
		u64 seal;
	};
	u64 raw[HF_LABEL_WORDS];
};

/* Says what the retained data is after one commit. Serial 0 says that there is none yet. */
union hf_mark {
	struct {
		u64 serial;
		s64 clock;
		u32 half; /* holds the description, then the image; the other half is the log */
		u32 description_size;
		u32 image_words;
		u32 log_at; /* this commit's entry, within the log */
		u32 log_words;
		u32 reserved;
		u64 description_sum;
		u64 image_sum;
		u64 seal;
	};
	u64 raw[HF_MARK_WORDS];
};

union hf_stored_record {
	struct {
		u64 serial;
		struct hf_run_record record;
		u64 seal;
	};
	u64 raw[HF_RECORD_WORDS];
};

_Static_assert(sizeof(union hf_label) == (size_t)HF_LABEL_WORDS * HF_WORD, "label");
_Static_assert(sizeof(union hf_mark) == (size_t)HF_MARK_WORDS * HF_WORD, "mark");
_Static_assert(sizeof(union hf_stored_record) == (size_t)HF_RECORD_WORDS * HF_WORD, "record");

/* A log entry is a series of runs: a word with the first index and the count, then the values. */
#define HF_RUN_ONE (1ull << 32)

static inline u32 hf_run_index(u64 head)
{
	return (u32)head;
}

static inline u32 hf_run_count(u64 head)
{
	return (u32)(head >> 32);
}

#endif
