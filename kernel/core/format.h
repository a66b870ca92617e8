/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The layout of persistent RAM, counted in words. The manual's page on persistent RAM gives it in
 * bytes. This is a stored format: a change to it needs a new version.
 *
 *	label | mark 0 | mark 1 | two run records | half 0 | half 1
 *
 * The *label* identifies the format. A *mark* is the journal's commit record, kept in two copies. A
 * *seal* is the checksum that ends each of these; see sum.h. One half holds the *description*,
 * which is the owner's account of what the retained words mean, and the *image*, which is those
 * words. The other half holds the log of recent changes.
 */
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

/* A stored serial number must be below this, so that counting on from it cannot wrap to 0. */
#define HF_SERIAL_LIMIT (1ull << 63)

/* Every version starts with a label of this shape. */
union hf_label {
	struct {
		u64 magic;
		u32 version;
		u32 words; /* the size of the medium when it was formatted */
		u64 reserved;
		u64 seal;
	};
	u64 raw[HF_LABEL_WORDS];
};

/* A mark describes the retained data after one commit. Serial 0 means that there is none yet. */
union hf_mark {
	struct {
		u64 serial;
		s64 clock;
		u32 half; /* the half with the description and the image; the other is the log */
		u32 description_size;
		u32 image_words;
		u32 log_at; /* where this commit's entry starts, within the log */
		u32 log_words;
		u32 reserved;
		u64 description_sum;
		u64 image_sum;
		u64 seal;
	};
	u64 raw[HF_MARK_WORDS];
};

/* The run record says how the last run ended. The copy with the higher serial number counts. */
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

/*
 * A log entry is a series of runs of adjacent words. Each run is a head, with the index of its
 * first word in the low half and its length in the high half, followed by the values. Adding this
 * constant to a head lengthens its run by one word.
 */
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
