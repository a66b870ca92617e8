// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The thread of one Modbus link. In each round it writes all the outputs that need it. Then it
 * reads as many due blocks as it made writes, and at least one. So neither the inputs nor the
 * outputs starve on a link that is too slow for both. When the driver closes, the thread writes the
 * safe values before it ends.
 */
#include <poll.h>
#include <sys/eventfd.h>

#include "io/modbus_client/client.h"

/* How long the thread tries to write the safe values when the driver closes. */
#define CLOSE_TIME (2 * HF_NS_PER_S)

static void mark_outputs_changed(struct hf_mbc_link *link)
{
	hf_mbc_for_each(block, link->blocks)
		block->changed = block->group->output;
}

/*
 * Follows a change of hf_io_outputs(). The link starts afresh when the devices pass to the other
 * controller of a pair, or come back from it.
 */
static void update_mode(struct hf_mbc_link *link)
{
	enum hf_outputs mode = hf_io_outputs(link->io);
	bool silent = mode == HF_OUTPUTS_SILENT, was_silent = link->mode == HF_OUTPUTS_SILENT;

	if (mode != link->mode)
		mark_outputs_changed(link);
	link->mode = mode;
	if (silent == was_silent)
		return;
	hf_mbc_link_close(link);
	hf_mbc_for_each(device, link->devices) {
		hf_mbc_reset(device, silent ? HF_MBC_SILENT : HF_MBC_UNKNOWN);
		/* If the device does not answer, the other controller's last inputs hold. */
		if (silent)
			hf_io_withdraw_inputs(link->io, device->ranges, device->range_count);
		else if (device->range_count)
			hf_io_read(link->io, device->ranges, device->range_count, device->inputs);
	}
}

/* Returns the earliest time for the next request of @block. */
static int64_t next_time(const struct hf_mbc_block *block)
{
	const struct hf_mbc_device *device = block->device;
	int64_t due = block->changed ? 0 : block->due;

	if (!block->group->output)
		due = MAX(due, device->readable_at);
	return MAX(due, device->ready_at);
}

static bool may_continue(struct hf_mbc_link *link)
{
	return !link->closing && hf_io_outputs(link->io) == link->mode;
}

static int write_outputs(struct hf_mbc_link *link)
{
	int requests = 0;

	hf_mbc_for_each(block, link->blocks)
		if (block->group->output && next_time(block) <= hf_now() && may_continue(link))
			requests += hf_mbc_write_block(block);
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
		hf_mbc_read_block(chosen);
	return chosen;
}

/*
 * Sleeps until a block is due or a commit wakes the thread. An idle TCP connection that becomes
 * readable was closed by the device or has stray bytes, so it is closed.
 */
static void wait_for_work(struct hf_mbc_link *link)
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
		mark_outputs_changed(link);
	if (fds[1].revents)
		hf_mbc_link_close(link);
}

static void write_safe_values(struct hf_mbc_device *device)
{
	struct hf_mbc_link *link = device->link;

	hf_mbc_for_each_block(block, device) {
		if (!block->group->output)
			continue;
		do {
			if (hf_now() < link->close_by)
				hf_mbc_write_block(block);
		} while (block->changed && block->failures && hf_now() < link->close_by &&
			 device->report.condition != HF_MBC_LOST &&
			 hf_io_outputs(link->io) != HF_OUTPUTS_SILENT);
		if (block->changed || block->exception)
			hf_io_log(link->io, "warning",
				  "warning: [%s] has not confirmed the safe values of [%s]",
				  device->stanza->title, block->group->stanza->title);
		if (block->changed)
			return;
	}
}

/* Writes the safe values. The healthy devices come first, as the time may not suffice for all. */
static void shut_down(struct hf_mbc_link *link)
{
	pthread_mutex_lock(&link->lock);
	link->writing_safe = true;
	pthread_mutex_unlock(&link->lock);
	link->close_by = hf_now() + CLOSE_TIME;
	update_mode(link);
	if (link->mode == HF_OUTPUTS_SILENT)
		return;
	mark_outputs_changed(link);
	hf_mbc_for_each(device, link->devices) {
		device->ready_at = 0;
		device->was_failing = device->failures || device->report.condition == HF_MBC_LOST;
		if (!device->was_failing)
			write_safe_values(device);
	}
	hf_mbc_for_each(device, link->devices)
		if (device->was_failing)
			write_safe_values(device);
}

void *hf_mbc_link_thread(void *argument)
{
	struct hf_mbc_link *link = argument;

	/* A standby looks the address up too, so that a takeover need not wait for it. */
	hf_mbc_lookup_start(link);
	while (!link->closing) {
		update_mode(link);
		if (link->mode != HF_OUTPUTS_SILENT) {
			int reads = write_outputs(link);

			while (may_continue(link) && read_input(link) && --reads > 0)
				;
		}
		hf_mbc_for_each(device, link->devices)
			hf_mbc_log(device);
		wait_for_work(link);
	}
	shut_down(link);
	hf_mbc_link_close(link);
	hf_mbc_lookup_release(link);
	return NULL;
}
