// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Bringing one block up to date: the process image from the device, or the device from the image.
 */
#include <string.h>

#include "io/modbus_client/client.h"

#define REFUSED_INTERVAL HF_NS_PER_S

/* Returns whether a request may be sent now. */
static bool begin(struct hf_mbc_attempt *attempt, struct hf_mbc_block *block)
{
	struct hf_mbc_link *link = block->device->link;

	*attempt = (struct hf_mbc_attempt){ block, hf_now(), .outcome = HF_MBC_UNREACHABLE };
	if (hf_mbc_link_prepare(link, block->device, &attempt->error)) {
		hf_mbc_account(attempt);
		return false;
	}
	return hf_io_outputs(link->io) != HF_OUTPUTS_SILENT;
}

void hf_mbc_poll(struct hf_mbc_block *block)
{
	const struct hf_mbc_group *group = block->group;
	uint8_t *values = group->inputs + (size_t)block->first * group->size;
	int64_t interval = group->settings.interval;
	struct hf_mbc_attempt attempt;

	if (!begin(&attempt, block))
		return;
	hf_mbc_read(&attempt, block->first, block->count, values);
	if (!hf_mbc_account(&attempt))
		return;
	if (attempt.exception && block->device->settings.lost_inputs == HF_MBC_LOST_ZERO)
		memset(values, 0, (size_t)block->count * group->size);
	/* It keeps its rhythm, but does not catch up on what it has missed. */
	block->due += interval;
	if (block->due < attempt.began)
		block->due = attempt.began + interval;
	hf_mbc_conclude(block, attempt.exception);
}

/* What a block's outputs should be at this moment. Indices count from the group's start. */
struct wish {
	const struct hf_mbc_block *block;
	enum hf_outputs mode;
	uint8_t live[HF_MBC_BLOCK_SIZE];
};

static void make_wish(struct wish *wish)
{
	const struct hf_mbc_block *block = wish->block;
	const struct hf_mbc_group *group = block->group;
	const struct hf_range range = { group->settings.at.offset + block->first * group->size,
					block->count * group->size };

	wish->mode = hf_io_get_outputs(block->device->link->io, &range, 1, wish->live);
}

static const uint8_t *wished(const struct wish *wish, uint32_t index)
{
	const struct hf_mbc_group *group = wish->block->group;

	if (wish->mode == HF_OUTPUTS_LIVE)
		return wish->live + (size_t)(index - wish->block->first) * group->size;
	return group->safe + (size_t)index * group->size;
}

static bool is_driven(const struct wish *wish, uint32_t index)
{
	return wish->mode == HF_OUTPUTS_LIVE ||
	       (wish->mode == HF_OUTPUTS_SAFE && !wish->block->group->held[index]);
}

/* Finds the next write from @first on. Returns how many values it has, or 0 if none is needed. */
static uint32_t find_write(const struct wish *wish, uint32_t *first)
{
	const struct hf_mbc_block *block = wish->block;
	const struct hf_mbc_group *group = block->group;
	uint32_t end = block->first + block->count, low = *first, high;

	while (low < end && !(is_driven(wish, low) &&
			      (group->owed[low] ||
			       memcmp(wished(wish, low), group->sent + (size_t)low * group->size,
				      group->size) != 0)))
		low++;
	if (low == end)
		return 0;
	high = low + 1;
	if (!block->device->settings.single_writes) {
		while (low > *first && is_driven(wish, low - 1))
			low--;
		while (high < end && is_driven(wish, high))
			high++;
	}
	*first = low;
	return high - low;
}

/* Returns whether the device gave its final answer. */
static bool send_values(struct hf_mbc_attempt *attempt, const struct wish *wish, uint32_t first,
			uint32_t count)
{
	struct hf_mbc_group *group = attempt->block->group;
	bool final;

	hf_mbc_write(attempt, first, count, wished(wish, first));
	final = hf_mbc_account(attempt);
	memcpy(group->sent + (size_t)first * group->size, wished(wish, first),
	       (size_t)count * group->size);
	/* With no reply, the device may have taken them or not. */
	memset(group->owed + first, !final, count);
	if (final)
		memset(group->refused + first, attempt->exception != 0, count);
	if (final && attempt->exception)
		attempt->block->exception = attempt->exception;
	return final;
}

/* With every output held there is nothing to write, so a read shows that the device is there. */
static bool probe(struct hf_mbc_block *block)
{
	struct hf_mbc_attempt attempt;
	uint8_t value[sizeof(uint64_t)];

	if (!begin(&attempt, block))
		return false;
	hf_mbc_read(&attempt, block->first, 1, value);
	return hf_mbc_account(&attempt);
}

static void finish(struct hf_mbc_block *block, const struct wish *wish)
{
	bool refused = false;

	for (uint32_t i = block->first; i < block->first + block->count; i++)
		refused |= block->group->refused[i] && is_driven(wish, i);
	if (refused)
		block->due = MIN(block->due, hf_now() + REFUSED_INTERVAL);
	hf_mbc_conclude(block, refused ? block->exception : 0);
}

static void start_refresh(struct hf_mbc_block *block)
{
	int64_t interval = block->group->settings.interval;

	memset(block->group->owed + block->first, true, block->count);
	block->changed = true;
	block->refreshing = true;
	block->refreshed_at = hf_now();
	block->due = interval ? block->refreshed_at + interval : HF_FOREVER;
}

static bool is_in_time(const struct hf_mbc_link *link)
{
	return !link->closing || (link->parting && hf_now() < link->close_by);
}

int hf_mbc_drive(struct hf_mbc_block *block)
{
	struct hf_mbc_link *link = block->device->link;
	uint32_t first = block->first, end = first + block->count, count;
	struct hf_mbc_attempt attempt;
	struct wish wish;
	int requests = 0;
	bool answered;

	if (block->due <= hf_now())
		start_refresh(block);
	wish.block = block;
	make_wish(&wish);
	for (uint32_t next = first; first < end && find_write(&wish, &next); next = first) {
		if (!is_in_time(link) || (requests && block->device->ready_at > hf_now()) ||
		    !begin(&attempt, block))
			return requests + 1;
		/* Getting the link ready takes time, in which the first look has gone stale. */
		hf_io_begin_output(link->io);
		make_wish(&wish);
		count = find_write(&wish, &first);
		answered = count && send_values(&attempt, &wish, first, count);
		hf_io_end_output(link->io);
		if (!count)
			break;
		requests++;
		if (!answered)
			return requests;
		first += count;
	}
	if (wish.mode == HF_OUTPUTS_SILENT)
		return requests;
	if (block->refreshing && !requests && !link->parting) {
		requests++;
		if (!probe(block))
			return requests;
	}
	block->changed = false;
	block->refreshing = false;
	if (requests)
		finish(block, &wish);
	return requests;
}
