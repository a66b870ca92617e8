// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Serves the program's store blocks. The data memory alone says which requests are waiting, so one
 * can be given up at any point: if its message is still there, it is taken again. After a load or a
 * reset the messages are gone, and a request from before then lasts only until the store ends it.
 */
#include <stdlib.h>
#include <string.h>

#include "runtime/store_blocks.h"
#include "runtime/task/write.h"

#define POLL_INTERVAL (10 * HF_NS_PER_MS)
/* This limits the data of all pending requests together. One that is larger goes alone. */
#define BYTES_MAX (16u << 20)

/* NOLINTBEGIN(bugprone-macro-parentheses): @request is a declarator */
#define for_each_request(request, service)                           \
	for (struct hf_block_request *request = (service)->requests; \
	     request < (service)->requests + HF_BLOCK_REQUESTS_MAX; request++)
/* NOLINTEND(bugprone-macro-parentheses) */

static void forget_program(struct hf_block_service *service)
{
	for_each_request(request, service)
		request->block = NULL;
	free(service->messages);
	free(service->ranges);
	hf_program_assign(&service->program, NULL);
	service->messages = NULL;
	service->ranges = NULL;
	service->first = 0;
}

/* Leaves service->program NULL if there is nothing to serve. */
static int follow_program(struct hf_block_service *service)
{
	const struct hf_executor *executor = &service->controller->executor;
	struct hf_program *program = executor->program;

	if (!program || !program->store_blocks.count ||
	    hf_controller_is_standby(service->controller))
		program = NULL;
	if (service->program == program && service->generation == executor->load.generation)
		return 0;
	forget_program(service);
	service->generation = executor->load.generation;
	if (!program)
		return 0;

	service->ranges = calloc(program->store_blocks.count, sizeof(*service->ranges));
	service->messages = calloc(program->store_blocks.count, sizeof(*service->messages));
	if (!service->ranges || !service->messages)
		return -ENOMEM;
	for (uint32_t i = 0; i < program->store_blocks.count; i++)
		service->ranges[i] = (struct hf_range){ program->store_blocks.items[i].offset,
							sizeof(*service->messages) };
	hf_program_assign(&service->program, program);
	return 0;
}

/*
 * A part of a message and the data that it points to, in the ascending order that the device needs.
 */
struct transfer {
	struct hf_range ranges[2];
	size_t count;
	uint8_t *buffer; /* for both, or NULL if memory ran out; the caller frees it */
	size_t head_at;
	size_t data_at;
};

static struct transfer make_transfer(struct hf_range head, struct hf_range data)
{
	uint8_t *buffer = malloc(head.size + data.size);

	if (data.size && data.offset < head.offset)
		return (struct transfer){ { data, head }, 2, buffer, data.size, 0 };
	return (struct transfer){ { head, data }, data.size ? 2 : 1, buffer, 0, head.size };
}

/* The message is read again with the data, so that both are of one committed state. */
static int submit_write(struct hf_storage *storage, struct hf_block_request *request)
{
	const struct hf_store_message *message = &request->message;
	struct transfer both =
		make_transfer((struct hf_range){ request->block->offset, sizeof(*message) },
			      (struct hf_range){ message->data, message->size });
	int err = both.buffer ? hf_dev_read(storage->dev, both.ranges, both.count, both.buffer) :
				-ENOMEM;

	if (!err &&
	    memcmp(both.buffer + both.head_at, (const uint8_t *)message, sizeof(*message)) != 0)
		err = -EAGAIN;
	if (!err)
		err = hf_storage_submit(storage, &request->store, both.buffer + both.data_at);
	free(both.buffer);
	return err;
}

static int submit(struct hf_block_service *service, struct hf_block_request *request)
{
	struct hf_controller *controller = service->controller;
	const struct hf_store_message *message = &request->message;
	bool priority = message->writes && message->urgent;
	struct hf_error warning;
	int err;

	request->store = (struct hf_storage_request){ message->writes ? HF_STORE_PUT : HF_STORE_GET,
						      priority ? HF_STORE_PRIORITY : 0,
						      .size = message->size, .bounded = true };
	memccpy(request->store.name, message->name, '\0', sizeof(request->store.name) - 1);
	err = message->writes ? submit_write(&controller->storage, request) :
				hf_storage_submit(&controller->storage, &request->store, NULL);
	/* A program may write again and again, so each size is warned of once. */
	if (!err && priority && message->size >= service->warned_below &&
	    hf_storage_put_is_a_risk(&controller->storage, message->size, &warning)) {
		service->warned_below = message->size + 1;
		hf_log_warning(&controller->log, "STORE_WRITE: %s", warning.text);
	}
	return err;
}

static void release(struct hf_block_request *request)
{
	free(request->store.data);
	*request = (struct hf_block_request){ .in_use = false };
}

/* Returns false if the block has to wait. A request that fails is answered like any other. */
static bool take(struct hf_block_service *service, uint32_t index)
{
	const struct hf_store_blocks *blocks = &service->program->store_blocks;
	const struct hf_store_message *message = &service->messages[index];
	struct hf_block_request *unused = NULL;
	uint64_t bytes = 0;
	int err;

	for_each_request(request, service) {
		if (request->block == &blocks->items[index])
			return true;
		if (!request->in_use && !unused)
			unused = request;
		bytes += request->store.pending ? request->message.size : 0;
	}
	err = hf_store_message_check(message, blocks, &blocks->items[index]);
	if (!unused || (bytes && bytes + (err ? 0 : message->size) > BYTES_MAX))
		return false;
	unused->in_use = true;
	unused->block = &blocks->items[index];
	memcpy(&unused->message, message, sizeof(*message));
	unused->store.result = err = err ?: submit(service, unused);
	if (err == -EAGAIN)
		release(unused);
	return err != -EAGAIN;
}

/* Returns whether every block that is waiting has a request. */
static bool take_all(struct hf_block_service *service)
{
	uint32_t count = service->program->store_blocks.count;

	if (hf_dev_read(service->controller->executor.dev, service->ranges, count,
			service->messages))
		return false;
	for (uint32_t n = 0; n < count; n++) {
		uint32_t i = (service->first + n) % count;

		if (hf_store_message_is_pending(&service->messages[i]) && !take(service, i)) {
			service->first = i;
			return false;
		}
	}
	service->first = 0;
	return true;
}

/* The answer and the data that was read are one commit. */
static int commit_answer(struct hf_executor *executor, const struct hf_block_request *request)
{
	const struct hf_store_answer answer = hf_store_message_answer(
		&request->message, request->store.result, request->store.length);
	uint32_t at = request->block->offset + (uint32_t)offsetof(struct hf_store_message, answer);
	const struct hf_range data = { request->message.data, answer.error ? 0 : answer.length };
	struct transfer both = make_transfer((struct hf_range){ at, sizeof(answer) }, data);
	int err;

	if (!both.buffer)
		return -ENOMEM;
	memcpy(both.buffer + both.head_at, &answer, sizeof(answer));
	if (data.size)
		memcpy(both.buffer + both.data_at, request->store.data, data.size);
	err = hf_write_ranges(executor, both.ranges, both.count, both.buffer, NULL);
	free(both.buffer);
	return err;
}

static bool is_wanted(const struct hf_block_service *service,
		      const struct hf_block_request *request)
{
	const struct hf_store_message *now;

	if (!service->program || !request->block)
		return false;
	now = &service->messages[request->block - service->program->store_blocks.items];
	return hf_store_message_is_pending(now) && now->sequence == request->message.sequence;
}

int64_t hf_block_service_poll(void *context)
{
	struct hf_block_service *service = context;
	bool idle = !follow_program(service);
	int err = 0;

	if (service->program)
		idle = take_all(service) && service->controller->state != HF_CONTROLLER_RUNNING;
	for_each_request(request, service) {
		bool ended = request->in_use && !request->store.pending;

		if (ended && is_wanted(service, request)) {
			/* A task that is held up is waited for once, not once for each answer. */
			err = err ?: commit_answer(&service->controller->executor, request);
			ended = !err;
		}
		if (ended)
			release(request);
		idle &= !request->in_use;
	}
	return idle ? HF_FOREVER : hf_now() + POLL_INTERVAL;
}

void hf_block_service_free(struct hf_block_service *service)
{
	forget_program(service);
	for_each_request(request, service)
		release(request);
}
