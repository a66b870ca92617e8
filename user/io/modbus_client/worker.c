// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A link's thread. In each round it writes all the outputs that need it, and then reads as many due
 * blocks as it made writes, or one. So on a link that is too slow for all, neither starves.
 */
#include <poll.h>
#include <sys/eventfd.h>

#include "io/modbus_client/client.h"

#define CLOSE_TIME (2 * HF_NS_PER_S)

static void suspect_outputs(struct hf_mbc_link *link)
{
	hf_mbc_for_each(block, link->blocks)
		block->changed = block->group->output;
}

static void follow_mode(struct hf_mbc_link *link)
{
	enum hf_outputs mode = hf_io_outputs(link->io);
	bool silent = mode == HF_OUTPUTS_SILENT, was_silent = link->mode == HF_OUTPUTS_SILENT;

	if (mode != link->mode)
		suspect_outputs(link);
	link->mode = mode;
	if (silent == was_silent)
		return;
	hf_mbc_link_drop(link);
	hf_mbc_for_each(device, link->devices) {
		hf_mbc_reset(device, silent ? HF_MBC_SILENT : HF_MBC_UNKNOWN);
		/* The inputs to hold, should it not answer, are those of the other controller. */
		if (silent)
			hf_io_withdraw_inputs(link->io, device->ranges, device->range_count);
		else if (device->range_count)
			hf_io_read(link->io, device->ranges, device->range_count, device->inputs);
	}
}

static int64_t next_time(const struct hf_mbc_block *block)
{
	const struct hf_mbc_device *device = block->device;
	int64_t due = block->changed ? 0 : block->due;

	if (!block->group->output)
		due = MAX(due, device->readable_at);
	return MAX(due, device->ready_at);
}

static bool is_undisturbed(struct hf_mbc_link *link)
{
	return !link->closing && hf_io_outputs(link->io) == link->mode;
}

static int write_outputs(struct hf_mbc_link *link)
{
	int requests = 0;

	hf_mbc_for_each(block, link->blocks)
		if (block->group->output && next_time(block) <= hf_now() && is_undisturbed(link))
			requests += hf_mbc_drive(block);
	return requests;
}

/* Reads the block that is the most overdue. Returns false if none is due. */
static bool read_input(struct hf_mbc_link *link)
{
	struct hf_mbc_block *chosen = NULL;
	int64_t now = hf_now();

	hf_mbc_for_each(block, link->blocks)
		if (!block->group->output && next_time(block) <= now &&
		    (!chosen || block->due < chosen->due))
			chosen = block;
	if (chosen)
		hf_mbc_poll(chosen);
	return chosen;
}

static void rest(struct hf_mbc_link *link)
{
	struct pollfd fds[] = { { link->wake_fd, POLLIN, 0 },
				{ link->settings->serial ? -1 : link->fd, POLLIN, 0 } };
	int64_t until = hf_now() + 10 * HF_NS_PER_S;
	eventfd_t count;

	hf_mbc_for_each(block, link->blocks)
		if (link->mode != HF_OUTPUTS_SILENT)
			until = MIN(until, next_time(block));
	if (hf_io_wait(fds, HF_COUNT(fds), until) <= 0)
		return;
	if (fds[0].revents && !eventfd_read(link->wake_fd, &count))
		suspect_outputs(link);
	if (fds[1].revents)
		hf_mbc_link_drop(link);
}

static bool is_safe(const struct hf_mbc_block *block)
{
	return !block->changed && !block->exception;
}

static void leave_safe(struct hf_mbc_device *device)
{
	struct hf_mbc_link *link = device->link;

	hf_mbc_for_each(block, link->blocks) {
		if (block->device != device || !block->group->output)
			continue;
		do {
			if (hf_now() < link->close_by)
				hf_mbc_drive(block);
		} while (block->changed && block->failures && hf_now() < link->close_by &&
			 device->report.condition != HF_MBC_LOST &&
			 hf_io_outputs(link->io) != HF_OUTPUTS_SILENT);
		if (!is_safe(block))
			hf_io_log(link->io, "warning",
				  "warning: [%s] has not confirmed the safe values of [%s]",
				  device->stanza->title, block->group->stanza->title);
		if (block->changed)
			return;
	}
}

/* The devices that answer come first, as the time may not do for all. */
static void part(struct hf_mbc_link *link)
{
	pthread_mutex_lock(&link->lock);
	link->parting = true;
	pthread_mutex_unlock(&link->lock);
	link->close_by = hf_now() + CLOSE_TIME;
	follow_mode(link);
	if (link->mode == HF_OUTPUTS_SILENT)
		return;
	suspect_outputs(link);
	hf_mbc_for_each(device, link->devices) {
		device->ready_at = 0;
		device->suspect = device->failures || device->report.condition == HF_MBC_LOST;
		if (!device->suspect)
			leave_safe(device);
	}
	hf_mbc_for_each(device, link->devices)
		if (device->suspect)
			leave_safe(device);
}

void *hf_mbc_work(void *argument)
{
	struct hf_mbc_link *link = argument;

	/* Even while silent, so that a takeover need not wait for it. */
	hf_mbc_lookup_start(link);
	while (!link->closing) {
		follow_mode(link);
		if (link->mode != HF_OUTPUTS_SILENT) {
			int turns = write_outputs(link);

			while (is_undisturbed(link) && read_input(link) && --turns > 0)
				;
		}
		hf_mbc_for_each(device, link->devices)
			hf_mbc_log(device);
		rest(link);
	}
	part(link);
	hf_mbc_link_drop(link);
	hf_mbc_lookup_abandon(link);
	return NULL;
}
