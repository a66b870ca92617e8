// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The libFuzzer target for the frame parser and the follower, on a soft device in the folder that
 * FUZZ_FRAMES_DEVICE names. An input is a series of steps, each a struct step and the bytes of one
 * write(). A model made from the documented format says which frames must be taken, and what the
 * memory must then hold.
 */
#include <assert.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "../../selftests/unit/frames.h"
#include "lib/backend.h"

/* Larger memories are valid, and would only be slow. */
#define MAX_SIZE (128u << 10)
#define RETAINED 64

enum {
	NUMBER = 1, /* add the serial number that is due to each frame's own */
	SEAL = 2,
	LOAD = 4, /* afterwards */
	RESTART = 8, /* afterwards, wait for a new stream */
};

struct step {
	uint16_t flags;
	uint16_t size;
	uint32_t padding;
};

struct image {
	uint64_t size;
	uint64_t words[MAX_SIZE / 8];
};

struct model {
	enum hf_mirror_state state;
	bool in_stream;
	uint64_t serial;
	uint64_t tag;
	struct image memory;
	struct image copy;
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void copy_image(struct image *to, const struct image *from)
{
	to->size = from->size;
	memcpy(to->words, from->words, from->size);
}

/* Checks them against @size, and stores them if there is a @to. */
static bool walk_records(const uint64_t *body, size_t count, uint64_t size, uint64_t *to)
{
	uint64_t next = 0;

	for (size_t at = 0; at < count;) {
		uint64_t index = body[at] & UINT32_MAX, values = body[at] >> 32;

		at += 1 + values;
		if (!values || at > count || index < next || index + values > size / 8)
			return false;
		next = index + values;
		if (to)
			memcpy(to + index, body + at - values, values * 8);
	}
	return true;
}

static bool model_body(struct model *model, uint8_t kind, const uint64_t *body, size_t count)
{
	bool following = model->state == HF_MIRROR_FOLLOWING;
	struct image *target = following ? &model->memory : &model->copy;
	size_t tags = kind == SWITCH_FRAME;

	if (kind == BEGIN_FRAME) {
		if (count != 2 || !body[1] || body[1] % 4096 || body[1] > MAX_SIZE)
			return false;
		model->state = HF_MIRROR_COPYING;
		model->tag = body[0];
		model->copy.size = body[1];
		memset(model->copy.words, 0, body[1]);
		return true;
	}
	if (kind < BEGIN_FRAME || kind > SWITCH_FRAME || count < tags ||
	    (kind < COMMIT_FRAME && model->state != HF_MIRROR_COPYING) ||
	    (kind == END_FRAME && count) ||
	    !walk_records(body + tags, count - tags, target->size, NULL))
		return false;
	if (tags)
		model->tag = body[0];
	if (tags && following) {
		target = &model->copy;
		copy_image(target, &model->memory);
	}
	if (kind == END_FRAME || (tags && following))
		model->state = HF_MIRROR_COPIED;
	return walk_records(body + tags, count - tags, target->size, target->words);
}

static bool model_frame(struct model *model, const uint64_t *frame)
{
	size_t length = frame_length(frame);
	uint64_t serial = frame[FRAME_SERIAL];

	if (memcmp(frame, "HF\1", 3) != 0 || frame[length - 2] != ~serial ||
	    frame[length - 1] != frame_checksum(frame, length - 1) ||
	    (model->in_stream ? serial != model->serial : frame_kind(frame) != BEGIN_FRAME) ||
	    !model_body(model, frame_kind(frame), frame + FRAME_BODY, length - FRAME_OVERHEAD))
		return false;
	model->in_stream = true;
	model->serial = serial + 1;
	return true;
}

/* Mends the frames as @flags say, and returns how many bytes of them are to be taken. */
static size_t model_write(struct model *model, uint16_t flags, uint64_t *words, size_t count)
{
	size_t at = 0;

	while (at < count) {
		uint64_t *frame = words + at, *size = frame + FRAME_BODY + 1;
		size_t length = frame_length(frame);

		if (length < FRAME_OVERHEAD || length > count - at)
			break;
		if (frame_kind(frame) == BEGIN_FRAME && *size > MAX_SIZE && *size <= HF_MAX_MEMORY)
			*size %= MAX_SIZE;
		if (flags & NUMBER)
			frame[FRAME_SERIAL] += model->serial;
		if (flags & SEAL)
			frame_seal(frame);
		if (!model_frame(model, frame))
			break;
		at += length;
	}
	return at * 8;
}

static void load(struct hf_dev *dev, struct model *model)
{
	const struct hf_range retained = { 0, RETAINED };
	const struct hf_task_config task = { "task", .program_ns = HF_MAX_LIMIT_NS,
					     .commit_ns = HF_MAX_LIMIT_NS };
	bool whole = model->state == HF_MIRROR_COPIED;
	struct hf_load args = { .retained = hf_pointer(&retained),
				.retained_count = 1,
				.tasks = hf_pointer(&task),
				.task_count = 1,
				.size = (uint32_t)model->copy.size,
				.flags = HF_LOAD_COPY | HF_LOAD_DISCARD,
				.tag = model->tag };
	int err = hf_dev_load(dev, &args);

	assert(!err == (whole && !(args.size % getpagesize())));
	if (err)
		return;
	copy_image(&model->memory, &model->copy);
	model->state = HF_MIRROR_FOLLOWING;
}

static void order(struct hf_dev *dev, enum hf_mirror_op op, const struct model *model)
{
	struct hf_mirror_args told;
	int err = hf_dev_mirror(dev, op, 0, &told);

	assert(!err && told.state == model->state);
	assert(told.state < HF_MIRROR_COPYING || told.tag == model->tag);
}

static void compare(struct hf_dev *dev, const struct image *memory)
{
	static uint64_t found[MAX_SIZE / 8];
	int err = hf_dev_read(dev, &(struct hf_range){ 0, (uint32_t)memory->size }, 1, found);

	assert(!memory->size || (!err && !memcmp(found, memory->words, memory->size)));
}

static void take_step(struct hf_dev *dev, struct model *model, uint16_t flags, const uint8_t *data,
		      size_t size)
{
	static uint64_t words[UINT16_MAX / 8 + 1];
	size_t good;
	long done;

	memcpy(words, data, size);
	good = model_write(model, flags, words, size / 8);
	done = dev->backend->write(dev, words, size);
	assert(good ? done == (long)good :
		      done == -EBADMSG || done == -EPROTONOSUPPORT || done == -EILSEQ ||
			       done == -ERANGE);
	if (flags & RESTART) {
		model->in_stream = false;
		if (model->state == HF_MIRROR_COPYING)
			model->state = HF_MIRROR_WAITING;
	}
	order(dev, flags & RESTART ? HF_MIRROR_FOLLOW : HF_MIRROR_ASK, model);
	compare(dev, &model->memory);
	if (flags & LOAD)
		load(dev, model);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct model model;
	static struct hf_dev *dev;
	struct step step;

	if (!dev && hf_dev_open_soft(&(struct hf_soft_options){ getenv("FUZZ_FRAMES_DEVICE"), 65536,
								1000000, .store_size = 1u << 20 },
				     &dev))
		abort();
	model.state = HF_MIRROR_ALONE;
	model.in_stream = false;
	model.serial = 0;
	order(dev, HF_MIRROR_OFF, &model);
	model.state = HF_MIRROR_WAITING;
	order(dev, HF_MIRROR_FOLLOW, &model);

	for (size_t at = 0; at + sizeof(step) <= size; at += step.size) {
		memcpy(&step, data + at, sizeof(step));
		at += sizeof(step);
		if (step.size > size - at)
			step.size = (uint16_t)(size - at);
		take_step(dev, &model, step.flags, data + at, step.size);
	}
	/* This shows what has gone into a copy. */
	if (model.state == HF_MIRROR_COPIED)
		load(dev, &model);
	compare(dev, &model.memory);
	return 0;
}
