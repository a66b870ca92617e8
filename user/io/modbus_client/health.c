// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * What the attempts say of a device. It is lost when a request has failed once more than its
 * retries allow, and is then tried again after ever longer pauses. It is back when every block has
 * had an answer, and only then do its inputs move again, in one commit with the health flag.
 */
#include <stdio.h>
#include <string.h>

#include "io/modbus_client/client.h"

#define FIRST_PAUSE (50 * HF_NS_PER_MS)
#define LAST_PAUSE  HF_NS_PER_S
/* The lost devices of a link leave the others this many times the time that they take. */
#define COURTESY 10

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

static void publish(struct hf_mbc_device *device)
{
	struct hf_io *io = device->link->io;

	if (device->health)
		*device->health = device->report.condition == HF_MBC_HEALTHY;
	if (device->range_count && hf_io_outputs(io) != HF_OUTPUTS_SILENT)
		hf_io_put_inputs(io, device->ranges, device->range_count, device->inputs);
}

static void forget_answers(struct hf_mbc_device *device)
{
	int64_t now = hf_now();

	hf_mbc_for_each(block, device->link->blocks) {
		if (block->device != device)
			continue;
		block->due = MIN(block->due, now);
		block->answered = false;
	}
}

void hf_mbc_reset(struct hf_mbc_device *device, enum hf_mbc_condition condition)
{
	forget_answers(device);
	hf_mbc_for_each(block, device->link->blocks)
		if (block->device == device)
			block->failures = 0;
	device->failures = 0;
	device->ready_at = 0;
	device->pause = 0;
	set_condition(device, condition,
		      condition == HF_MBC_SILENT ? "is left to the other controller" :
						   "has not answered yet",
		      "");
}

static int64_t next_pause(struct hf_mbc_device *device, int64_t cost)
{
	int lost = 0, alive = 0;

	hf_mbc_for_each(other, device->link->devices) {
		lost += other->report.condition == HF_MBC_LOST;
		alive += other->report.condition != HF_MBC_LOST;
	}
	device->pause = MIN(MAX(2 * device->pause, FIRST_PAUSE), LAST_PAUSE);
	return MAX(device->pause, alive ? cost * COURTESY * lost : 0);
}

static void lose(const struct hf_mbc_attempt *attempt)
{
	struct hf_mbc_device *device = attempt->block->device;
	bool again = device->report.condition == HF_MBC_LOST;
	int64_t now = hf_now(), pause;

	set_condition(device, HF_MBC_LOST, "is lost: ", attempt->error.text);
	forget_answers(device);
	pause = next_pause(device, now - attempt->began);
	device->ready_at = MAX(device->ready_at, now + pause);
	if (again)
		return;
	if (device->settings.lost_inputs == HF_MBC_LOST_ZERO)
		memset(device->inputs, 0, device->inputs_size);
	publish(device);
}

static void count(struct hf_mbc_device *device, enum hf_mbc_outcome outcome)
{
	pthread_mutex_lock(&device->link->lock);
	device->report.requests += outcome != HF_MBC_UNREACHABLE;
	device->report.timeouts += outcome == HF_MBC_TIMEOUT;
	device->report.bad_replies += outcome == HF_MBC_BAD_REPLY;
	device->report.exceptions += outcome == HF_MBC_EXCEPTION;
	pthread_mutex_unlock(&device->link->lock);
}

bool hf_mbc_account(const struct hf_mbc_attempt *attempt)
{
	struct hf_mbc_block *block = attempt->block;
	struct hf_mbc_device *device = block->device;
	struct hf_mbc_link *link = device->link;
	bool replied = attempt->outcome <= HF_MBC_EXCEPTION;
	bool timeout = attempt->outcome == HF_MBC_TIMEOUT;
	bool busy = attempt->exception == MODBUS_EXCEPTION_ACKNOWLEDGE ||
		    attempt->exception == MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY;

	count(device, attempt->outcome);
	if (!replied)
		hf_mbc_link_recover(link, attempt->outcome);

	/*
	 * An RTU reply does not say which request it is for. So a late one gets time to pass, as
	 * does the real reply to a retry that a late one may have stood in for. Writes do
	 * not wait, as they may carry safe values.
	 */
	if (link->settings->serial && (timeout || (replied && device->overdue))) {
		device->readable_at = hf_now() + device->settings.timeout;
		device->overdue = timeout;
	}

	if (replied && attempt->exception < MODBUS_EXCEPTION_GATEWAY_PATH) {
		device->failures = 0;
		if (busy && block->failures++ < device->settings.retries) {
			device->ready_at = MAX(device->ready_at, hf_now() + FIRST_PAUSE);
			return false;
		}
		return true;
	}

	/* The main thread cuts a request short at a close, which is not the device's fault. */
	if (link->closing && !link->parting)
		return false;
	if (device->report.condition != HF_MBC_LOST)
		block->failures++;
	device->failures = MIN(device->failures, device->settings.retries) + 1;
	if (device->report.condition == HF_MBC_LOST ||
	    MAX(device->failures, block->failures) > device->settings.retries)
		lose(attempt);
	return false;
}

static void describe_refusal(const struct hf_mbc_block *block, struct hf_error *reason)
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

void hf_mbc_conclude(struct hf_mbc_block *block, int exception)
{
	struct hf_mbc_device *device = block->device;
	const struct hf_mbc_block *refused = NULL;
	struct hf_error reason;

	block->answered = true;
	block->failures = 0;
	block->exception = exception;
	hf_mbc_for_each(other, device->link->blocks) {
		if (other->device == device && !other->answered)
			return;
		if (other->device == device && other->exception && !refused)
			refused = other;
	}
	device->pause = 0;
	if (refused) {
		describe_refusal(refused, &reason);
		set_condition(device, HF_MBC_REFUSING, "refuses ", reason.text);
	} else if (device->report.condition != HF_MBC_HEALTHY) {
		set_condition(device, HF_MBC_HEALTHY, "answers", "");
	}
	publish(device);
}
