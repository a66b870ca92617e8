// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The data memory alone says which requests wait. An errand may therefore be given up at any point:
 * if its request is still there, it is taken again. After a load or a reset none is, and an errand
 * from before then only lasts until its ticket can be handed in.
 */
#include "runtime/store_blocks.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"

#define LOOK_INTERVAL (10 * HF_NS_PER_MS)
/* Of all errands together. One that is larger goes alone. */
#define BYTES_MAX (16u << 20)

static void forget_program(struct hf_courier *courier)
{
	for (uint32_t i = 0; i < courier->errand_count; i++)
		courier->errands[i].block = NULL;
	free(courier->messages);
	free(courier->ranges);
	hf_program_put(courier->program);
	courier->messages = NULL;
	courier->ranges = NULL;
	courier->program = NULL;
	courier->turn = 0;
}

/* Leaves courier->program NULL if there is nothing to watch. */
static int follow_program(struct hf_courier *courier, const struct hf_controller *controller)
{
	const struct hf_store_blocks *blocks;

	if (courier->program == controller->program &&
	    courier->generation == controller->load.generation && !controller->pairing.standby)
		return 0;
	forget_program(courier);
	if (!controller->installed || !controller->program->store_blocks.count ||
	    controller->pairing.standby)
		return 0;

	blocks = &controller->program->store_blocks;
	courier->ranges = calloc(blocks->count, sizeof(*courier->ranges));
	courier->messages = calloc(blocks->count, sizeof(*courier->messages));
	if (!courier->ranges || !courier->messages)
		return -ENOMEM;
	for (uint32_t i = 0; i < blocks->count; i++)
		courier->ranges[i] =
			(struct hf_range){ blocks->items[i].offset, sizeof(*courier->messages) };
	courier->program = hf_program_get(controller->program);
	courier->generation = controller->load.generation;
	return 0;
}

/* Some of a message, and the data that it points to, as the device takes them: in order. */
struct parcel {
	struct hf_range ranges[2];
	size_t count;
	size_t head_at; /* in the buffer */
	size_t data_at;
};

static struct parcel make_parcel(struct hf_range head, struct hf_range data)
{
	if (data.size && data.offset < head.offset)
		return (struct parcel){ { data, head }, 2, data.size, 0 };
	return (struct parcel){ { head, data }, data.size ? 2 : 1, 0, head.size };
}

/* The message is read again with the data, so that both are of one committed state. */
static int submit_write(struct hf_errand *errand, struct hf_dev *dev)
{
	const struct hf_store_message *message = &errand->message;
	struct parcel parcel =
		make_parcel((struct hf_range){ errand->block->offset, sizeof(*message) },
			    (struct hf_range){ message->data, message->size });
	int err = hf_dev_read(dev, parcel.ranges, parcel.count, errand->buffer);

	if (err)
		return err;
	if (memcmp(errand->buffer + parcel.head_at, (const uint8_t *)message, sizeof(*message)) !=
	    0)
		return -EAGAIN;
	return hf_store_submit(dev, HF_STORE_PUT, message->urgent ? HF_STORE_PRIORITY : 0,
			       message->name, errand->buffer + parcel.data_at, message->size,
			       &errand->ticket);
}

static bool has_room(const struct hf_courier *courier, uint32_t size)
{
	uint64_t bytes = 0;

	for (uint32_t i = 0; i < courier->errand_count; i++)
		if (courier->errands[i].ticket)
			bytes += courier->errands[i].message.size;
	return courier->errand_count < HF_ERRANDS_MAX && (!bytes || bytes + size <= BYTES_MAX);
}

/* A program may write again and again, so each size is warned of once. */
static void warn_of_risk(struct hf_courier *courier, struct hf_controller *controller,
			 uint32_t size)
{
	struct hf_error warning;

	if (size < courier->warned_below || !hf_budget_check_put(controller, size, &warning))
		return;
	courier->warned_below = size + 1;
	hf_log(&controller->log, "warning", "warning: STORE_WRITE: %s", warning.text);
}

/* Returns false if the request has to wait. One that fails becomes an errand like any other. */
static bool take(struct hf_courier *courier, struct hf_controller *controller, uint32_t index)
{
	struct hf_dev *dev = controller->dev;
	const struct hf_store_blocks *blocks = &courier->program->store_blocks;
	const struct hf_store_message *message = &courier->messages[index];
	struct hf_errand errand = { .block = &blocks->items[index] };
	int err = hf_store_message_check(message, blocks, errand.block);

	if (!has_room(courier, err ? 0 : message->size))
		return false;
	memcpy(&errand.message, message, sizeof(*message));
	if (!err) {
		errand.buffer = malloc(sizeof(*message) + message->size);
		if (!errand.buffer)
			err = -ENOMEM;
		else if (message->writes)
			err = submit_write(&errand, dev);
		else
			err = hf_store_submit(dev, HF_STORE_GET, 0, message->name, NULL,
					      message->size, &errand.ticket);
	}
	if (err || message->writes) {
		free(errand.buffer);
		errand.buffer = NULL;
	}
	if (err == -EAGAIN)
		return false;
	if (!err && message->writes && message->urgent)
		warn_of_risk(courier, controller, message->size);
	errand.result = err;
	errand.ticket = err ? 0 : errand.ticket;
	courier->errands[courier->errand_count++] = errand;
	return true;
}

static bool is_taken(const struct hf_courier *courier, const struct hf_store_block *block)
{
	for (uint32_t i = 0; i < courier->errand_count; i++)
		if (courier->errands[i].block == block)
			return true;
	return false;
}

/* Returns whether every request that waits has an errand. */
static bool take_all(struct hf_courier *courier, struct hf_controller *controller)
{
	const struct hf_store_blocks *blocks = &courier->program->store_blocks;

	if (hf_dev_read(controller->dev, courier->ranges, blocks->count, courier->messages))
		return false;
	for (uint32_t n = 0; n < blocks->count; n++) {
		uint32_t i = (courier->turn + n) % blocks->count;

		if (!hf_store_message_waits(&courier->messages[i]) ||
		    is_taken(courier, &blocks->items[i]) || take(courier, controller, i))
			continue;
		courier->turn = i;
		return false;
	}
	courier->turn = 0;
	return true;
}

/* The answer and the data that was read are one commit. */
static int deliver(const struct hf_errand *errand, struct hf_controller *controller)
{
	struct hf_store_answer answer =
		hf_store_message_answer(&errand->message, errand->result, errand->length);
	uint32_t at = errand->block->offset + (uint32_t)offsetof(struct hf_store_message, answer);
	const struct hf_range head = { at, sizeof(answer) };
	const struct hf_range data = { errand->message.data, answer.error ? 0 : answer.length };
	struct parcel parcel = make_parcel(head, data);

	if (!data.size)
		return hf_controller_write(controller, &head, 1, &answer, NULL);
	/* The data was collected with room for an answer on either side. */
	memcpy(errand->buffer + sizeof(answer) - parcel.data_at + parcel.head_at, &answer,
	       sizeof(answer));
	return hf_controller_write(controller, parcel.ranges, parcel.count,
				   errand->buffer + sizeof(answer) - parcel.data_at, NULL);
}

static bool is_wanted(const struct hf_courier *courier, const struct hf_errand *errand)
{
	const struct hf_store_message *now;

	if (!courier->program || !errand->block)
		return false;
	now = &courier->messages[errand->block - courier->program->store_blocks.items];
	return hf_store_message_waits(now) && now->sequence == errand->message.sequence;
}

static bool is_back(struct hf_errand *errand, struct hf_dev *dev)
{
	uint8_t *data = errand->buffer ? errand->buffer + sizeof(struct hf_store_answer) : NULL;

	if (errand->ticket)
		errand->result =
			hf_store_collect(dev, errand->ticket, false, data, &errand->length);
	if (errand->result == -EINPROGRESS)
		return false;
	errand->ticket = 0;
	return true;
}

static void answer_all(struct hf_courier *courier, struct hf_controller *controller)
{
	uint32_t kept = 0;
	int err = 0;

	for (uint32_t i = 0; i < courier->errand_count; i++) {
		struct hf_errand *errand = &courier->errands[i];
		bool over = is_back(errand, controller->dev);

		if (over && is_wanted(courier, errand)) {
			/* A task that is held up is waited for once, not once for each answer. */
			err = err ? err : deliver(errand, controller);
			over = !err;
		}
		if (over)
			free(errand->buffer);
		else
			courier->errands[kept++] = *errand;
	}
	courier->errand_count = kept;
}

int64_t hf_courier_attend(struct hf_courier *courier, struct hf_controller *controller)
{
	bool settled = !follow_program(courier, controller);

	if (courier->program)
		settled = take_all(courier, controller) && !controller->run;
	answer_all(courier, controller);
	return settled && !courier->errand_count ? HF_FOREVER : hf_now() + LOOK_INTERVAL;
}

void hf_courier_close(struct hf_courier *courier)
{
	forget_program(courier);
	while (courier->errand_count)
		free(courier->errands[--courier->errand_count].buffer);
}
