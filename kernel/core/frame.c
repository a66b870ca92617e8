// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Completing a frame, and the checks of a received one that do not depend on earlier frames. */
#include "sum.h"
#include "frame.h"

/* A data memory is a whole number of pages, and every page size is a multiple of this. */
#define SIZE_UNIT 4096u

_Static_assert(sizeof(union hf_frame_head) == sizeof(struct hf_frame), "head");

u32 hf_frame_seal(u64 *words)
{
	union hf_frame_head head;

	memcpy(&head, words, sizeof(head));
	words[head.frame.words - HF_FRAME_TAIL_WORDS] = ~head.frame.serial;
	hf_seal(words, head.frame.words);
	return head.frame.words;
}

static int check_records(struct hf_parsed_frame *frame)
{
	for (const u64 *at = frame->records; at < frame->end;) {
		u32 index = hf_run_index(*at), count = hf_run_count(*at);

		at++;
		if (index < frame->end_index || !count || count > (size_t)(frame->end - at) ||
		    (u64)index + count > HF_MAX_MEMORY / HF_WORD)
			return -ERANGE;
		frame->end_index = index + count;
		at += count;
	}
	return 0;
}

static int check_body(struct hf_parsed_frame *frame)
{
	const u64 *body = frame->records;

	switch (frame->head.kind) {
	case HF_FRAME_BEGIN:
		if (frame->end - body != 2 || !body[1] || body[1] > HF_MAX_MEMORY ||
		    body[1] % SIZE_UNIT)
			return -ERANGE;
		frame->tag = body[0];
		frame->size = (u32)body[1];
		frame->records = frame->end;
		return 0;
	case HF_FRAME_END:
		return body == frame->end ? 0 : -ERANGE;
	case HF_FRAME_SWITCH:
		if (body == frame->end)
			return -ERANGE;
		frame->tag = *frame->records++;
		return check_records(frame);
	case HF_FRAME_PAGE:
	case HF_FRAME_COMMIT:
		return check_records(frame);
	default:
		return -ERANGE;
	}
}

int hf_frame_parse(const u64 *words, u32 count, struct hf_parsed_frame *frame)
{
	struct hf_frame *head = &frame->head;

	memset(frame, 0, sizeof(*frame));
	if (count < HF_FRAME_MIN_WORDS)
		return -EBADMSG;
	memcpy(head, words, sizeof(*head));
	if (head->magic != HF_FRAME_MAGIC)
		return -EBADMSG;
	if (head->version != HF_FRAME_VERSION)
		return -EPROTONOSUPPORT;
	if (head->words < HF_FRAME_MIN_WORDS || head->words > count ||
	    words[head->words - HF_FRAME_TAIL_WORDS] != ~head->serial ||
	    !hf_is_sealed(words, head->words))
		return -EBADMSG;
	frame->records = words + HF_FRAME_HEAD_WORDS;
	frame->end = words + head->words - HF_FRAME_TAIL_WORDS;
	return check_body(frame);
}
