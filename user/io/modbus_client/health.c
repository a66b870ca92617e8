// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Tracks each Modbus device's condition from the outcomes of its requests. A device is lost when a
 * request has failed more often than 'retries' allows, and is then tried again with exponential
 * backoff. It has recovered when every block has had an answer. Only then are its inputs updated
 * again, in one commit with its health flag.
 */
#include <stdio.h>
#include <string.h>

#include "io/modbus_client/client.h"

#define BACKOFF_MIN (50 * HF_NS_PER_MS)
#define BACKOFF_MAX HF_NS_PER_S
/* On a shared link, the healthy devices get this many times the time that the lost ones take. */
#define HEALTHY_SHARE 10

void hf_mbc_log(struct hf_mbc_device *device)
{
	const struct hf_mbc_report *report = &device->report;
	char more[64] = "";

	if (!device->unlogged ||
	    !hf_rate_limit_take(&device->log_limit, HF_RATE_CONDITION, hf_now()))
		return;
	if (device->unlogged > 1)
		snprintf(more, sizeof(more), " (after %d changes that were not logged)",
			 device->unlogged - 1);
	hf_io_log(device->link->io, "io", "[%s] %s%s", device->stanza->title, report->detail, more);
	device->unlogged = 0;
}

static void set_condition(struct hf_mbc_device *device, enum hf_mbc_condition condition,
			  const char *words, const char *reason)
{
	struct hf_mbc_report *report = &device->report;

	pthread_mutex_lock(&device->link->lock);
	if (condition != report->condition) {
		report->losses += condition == HF_MBC_LOST;
		device->unlogged += condition != HF_MBC_UNKNOWN && condition != HF_MBC_SILENT;
	}
	report->condition = condition;
	snprintf(report->detail, sizeof(report->detail), "%s%.280s", words, reason);
	pthread_mutex_unlock(&device->link->lock);
}

/* Commits the device's inputs and its health flag to the process image. */
static void publish(struct hf_mbc_device *device)
{
	struct hf_io *io = device->link->io;

	if (device->health)
		*device->health = device->report.condition == HF_MBC_HEALTHY;
	if (device->range_count && hf_io_outputs(io) != HF_OUTPUTS_SILENT)
		hf_io_put_inputs(io, device->ranges, device->range_count, device->inputs);
}

/* Makes each of the device's blocks due at once, and in need of a new answer. */
static void restart_blocks(struct hf_mbc_device *device)
{
	int64_t now = hf_now();

	hf_mbc_for_each_block(block, device) {
		block->due = MIN(block->due, now);
		block->answered = false;
	}
}

void hf_mbc_reset(struct hf_mbc_device *device, enum hf_mbc_condition condition)
{
	restart_blocks(device);
	hf_mbc_for_each_block(block, device)
		block->failures = 0;
	device->failures = 0;
	device->ready_at = 0;
	device->backoff = 0;
	set_condition(device, condition,
		      condition == HF_MBC_SILENT ? "is left to the other controller" :
						   "has not answered yet",
		      "");
}

/* Returns the delay before the next attempt at a lost device, whose last attempt took @cost. */
static int64_t next_backoff(struct hf_mbc_device *device, int64_t cost)
{
	int lost = 0, alive = 0;

	hf_mbc_for_each(other, device->link->devices) {
		lost += other->report.condition == HF_MBC_LOST;
		alive += other->report.condition != HF_MBC_LOST;
	}
	device->backoff = MIN(MAX(2 * device->backoff, BACKOFF_MIN), BACKOFF_MAX);
	return MAX(device->backoff, alive ? cost * HEALTHY_SHARE * lost : 0);
}

static void mark_lost(const struct hf_mbc_attempt *attempt)
{
	struct hf_mbc_device *device = attempt->block->device;
	bool again = device->report.condition == HF_MBC_LOST;
	int64_t now = hf_now(), backoff;

	set_condition(device, HF_MBC_LOST, "is lost: ", attempt->error.text);
	restart_blocks(device);
	backoff = next_backoff(device, now - attempt->began);
	device->ready_at = MAX(device->ready_at, now + backoff);
	if (again)
		return;
	if (device->settings.lost_inputs == HF_MBC_LOST_ZERO)
		memset(device->inputs, 0, device->inputs_size);
	publish(device);
}

bool hf_mbc_record_attempt(const struct hf_mbc_attempt *attempt)
{
	struct hf_mbc_block *block = attempt->block;
	struct hf_mbc_device *device = block->device;
	struct hf_mbc_link *link = device->link;
	bool replied = attempt->outcome <= HF_MBC_EXCEPTION;
	bool timeout = attempt->outcome == HF_MBC_TIMEOUT;
	bool busy = attempt->exception == MODBUS_EXCEPTION_ACKNOWLEDGE ||
		    attempt->exception == MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY;

	pthread_mutex_lock(&link->lock);
	device->report.requests += attempt->outcome != HF_MBC_UNREACHABLE;
	device->report.timeouts += timeout;
	device->report.bad_replies += attempt->outcome == HF_MBC_BAD_REPLY;
	device->report.exceptions += attempt->outcome == HF_MBC_EXCEPTION;
	pthread_mutex_unlock(&link->lock);
	if (!replied)
		hf_mbc_link_recover(link, attempt->outcome);

	/*
	 * An RTU reply does not say which request it answers. So after a timeout, reads wait for a
	 * late reply to pass. They also wait after the next reply, which may have been the late
	 * one, with the real one still to come. Writes do not wait, as they may carry safe values.
	 */
	if (link->settings->serial && (timeout || (replied && device->reply_overdue))) {
		device->readable_at = hf_now() + device->settings.timeout;
		device->reply_overdue = timeout;
	}

	/* A gateway's exception means that the device behind it did not answer. */
	if (replied && attempt->exception < MODBUS_EXCEPTION_GATEWAY_PATH) {
		device->failures = 0;
		if (busy && block->failures++ < device->settings.retries) {
			device->ready_at = MAX(device->ready_at, hf_now() + BACKOFF_MIN);
			return false;
		}
		return true;
	}

	/* A request that the main thread cut short at closing is not the device's failure. */
	if (link->closing && !link->writing_safe)
		return false;
	if (device->report.condition != HF_MBC_LOST)
		block->failures++;
	device->failures = MIN(device->failures, device->settings.retries) + 1;
	if (device->report.condition == HF_MBC_LOST ||
	    MAX(device->failures, block->failures) > device->settings.retries)
		mark_lost(attempt);
	return false;
}

static void describe_rejection(const struct hf_mbc_block *block, struct hf_error *reason)
{
	const struct hf_mbc_poll_settings *poll = &block->group->settings;
	int64_t width = hf_mbc_width(poll), start = poll->start + block->first * width;
	bool hint = block->exception == MODBUS_EXCEPTION_ILLEGAL_FUNCTION && block->group->output &&
		    !block->device->settings.single_writes;

	hf_error_set(reason, "[%s] at %d to %d: exception %d, %s%s", block->group->stanza->title,
		     (int)start, (int)(start + block->count * width - 1), block->exception,
		     modbus_strerror(MODBUS_ENOBASE + block->exception),
		     hint ? "; it may need 'single-writes = yes'" : "");
}

void hf_mbc_complete_block(struct hf_mbc_block *block, int exception)
{
	struct hf_mbc_device *device = block->device;
	const struct hf_mbc_block *rejected = NULL;
	struct hf_error reason;

	block->answered = true;
	block->failures = 0;
	block->exception = exception;
	hf_mbc_for_each_block(other, device) {
		if (!other->answered)
			return;
		if (other->exception && !rejected)
			rejected = other;
	}
	device->backoff = 0;
	if (rejected) {
		describe_rejection(rejected, &reason);
		set_condition(device, HF_MBC_REJECTING, "refuses ", reason.text);
	} else if (device->report.condition != HF_MBC_HEALTHY) {
		set_condition(device, HF_MBC_HEALTHY, "answers", "");
	}
	publish(device);
}
