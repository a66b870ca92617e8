// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Transfers one block between the process image and its Modbus device, through libmodbus. Inputs
 * are read whole. Outputs are written when they differ from what was last sent, and again at each
 * interval.
 */
#include <string.h>

#include "io/modbus_client/client.h"

/* Outputs that the device rejected with an exception are written again after this long. */
#define REJECTED_INTERVAL HF_NS_PER_S

/* Converts between the process image's word order and the device's, in either direction. */
static void reorder(const struct hf_mbc_group *group, uint16_t *words, uint32_t count)
{
	uint32_t width = hf_mbc_width(&group->settings);

	if (group->settings.word_order == HF_MBC_LOW_FIRST)
		return;
	for (uint32_t i = 0; i < count; i++) {
		uint32_t opposite = i ^ (width - 1);
		uint16_t word = words[i];

		if (i < opposite) {
			words[i] = words[opposite];
			words[opposite] = word;
		}
	}
}

/* Sets the link up for @count of the group's values from @first. Returns their Modbus address. */
static int prepare_request(const struct hf_mbc_block *block, uint32_t first, uint32_t count)
{
	const struct hf_mbc_group *group = block->group;

	HF_ASSERT(count && first >= block->first && first + count <= block->first + block->count);
	hf_mbc_link_select(block->device->link, block->device,
			   group->size == 1 ? count / 8 + 1 : count * group->size);
	return (int)(group->settings.start + (int64_t)first * hf_mbc_width(&group->settings));
}

/* Sets the attempt's outcome from the result of a libmodbus call, and from errno. */
static void classify_result(struct hf_mbc_attempt *attempt, bool good)
{
	const char *title = attempt->block->group->stanza->title;
	int code = errno;

	if (good) {
		attempt->outcome = HF_MBC_DONE;
	} else if (code > MODBUS_ENOBASE && code <= EMBXGTAR) {
		attempt->outcome = HF_MBC_EXCEPTION;
		attempt->exception = code - MODBUS_ENOBASE;
		hf_error_set(&attempt->error, "the gateway cannot reach it (exception %d)",
			     attempt->exception);
	} else if (code == ETIMEDOUT) {
		attempt->outcome = HF_MBC_TIMEOUT;
		hf_error_set(&attempt->error, "no reply in time for [%s]", title);
	} else if (code >= MODBUS_ENOBASE) {
		attempt->outcome = HF_MBC_BAD_REPLY;
		hf_error_set(&attempt->error, "a wrong reply for [%s]: %s", title,
			     code == EMBBADCRC	 ? "its checksum is bad" :
			     code == EMBBADSLAVE ? "it is from another unit" :
						   "it does not match the request");
	} else {
		attempt->outcome = HF_MBC_UNREACHABLE;
		hf_error_system(&attempt->error, "the connection broke");
	}
}

static void read_values(struct hf_mbc_attempt *attempt, uint32_t first, uint32_t count,
			uint8_t *values)
{
	const struct hf_mbc_group *group = attempt->block->group;
	modbus_t *modbus = attempt->block->device->link->modbus;
	int address = prepare_request(attempt->block, first, count);
	int length = (int)(count * hf_mbc_width(&group->settings)), result;
	union {
		uint8_t bits[MODBUS_MAX_READ_BITS];
		uint16_t words[MODBUS_MAX_READ_REGISTERS];
	} reply;

	if (group->settings.table == HF_MBC_COILS)
		result = modbus_read_bits(modbus, address, length, reply.bits);
	else if (group->settings.table == HF_MBC_DISCRETE_INPUTS)
		result = modbus_read_input_bits(modbus, address, length, reply.bits);
	else if (group->settings.table == HF_MBC_INPUT_REGISTERS)
		result = modbus_read_input_registers(modbus, address, length, reply.words);
	else
		result = modbus_read_registers(modbus, address, length, reply.words);
	classify_result(attempt, result >= 0);
	if (result < 0)
		return;
	if (group->size > 1)
		reorder(group, reply.words, length);
	memcpy(values, &reply, (size_t)count * group->size);
}

static void write_values(struct hf_mbc_attempt *attempt, uint32_t first, uint32_t count,
			 const uint8_t *values)
{
	const struct hf_mbc_device *device = attempt->block->device;
	const struct hf_mbc_group *group = attempt->block->group;
	int address = prepare_request(attempt->block, first, count);
	int length = (int)(count * hf_mbc_width(&group->settings)), result;
	uint16_t words[MODBUS_MAX_WRITE_REGISTERS];
	modbus_t *modbus = device->link->modbus;

	if (group->size == 1) {
		result = device->settings.single_writes ?
				 modbus_write_bit(modbus, address, *values) :
				 modbus_write_bits(modbus, address, length, values);
	} else {
		memcpy(words, values, (size_t)count * group->size);
		reorder(group, words, length);
		result = device->settings.single_writes ?
				 modbus_write_register(modbus, address, *words) :
				 modbus_write_registers(modbus, address, length, words);
	}
	classify_result(attempt, result >= 0);
}

/* Starts an attempt and gets the link ready. Returns whether a request may be sent now. */
static bool begin_attempt(struct hf_mbc_attempt *attempt, struct hf_mbc_block *block)
{
	struct hf_mbc_link *link = block->device->link;

	*attempt = (struct hf_mbc_attempt){ block, hf_now(), .outcome = HF_MBC_UNREACHABLE };
	if (hf_mbc_link_prepare(link, block->device, &attempt->error)) {
		hf_mbc_record_attempt(attempt);
		return false;
	}
	return hf_io_outputs(link->io) != HF_OUTPUTS_SILENT;
}

void hf_mbc_read_block(struct hf_mbc_block *block)
{
	const struct hf_mbc_group *group = block->group;
	uint8_t *values = group->inputs + (size_t)block->first * group->size;
	int64_t interval = group->settings.interval;
	struct hf_mbc_attempt attempt;

	if (!HF_ASSERT(!group->output) || !begin_attempt(&attempt, block))
		return;
	read_values(&attempt, block->first, block->count, values);
	if (!hf_mbc_record_attempt(&attempt))
		return;
	if (attempt.exception && block->device->settings.lost_inputs == HF_MBC_LOST_ZERO)
		memset(values, 0, (size_t)block->count * group->size);
	/* Reads stay on their schedule, but those that were missed are not made up. */
	block->due += interval;
	if (block->due < attempt.began)
		block->due = attempt.began + interval;
	hf_mbc_complete_block(block, attempt.exception);
}

/* The values that a block's outputs should have now. Indices count from the group's start. */
struct target {
	const struct hf_mbc_block *block;
	enum hf_outputs mode;
	uint8_t live[HF_MBC_BLOCK_SIZE];
};

static void read_target(struct target *target)
{
	const struct hf_mbc_block *block = target->block;
	const struct hf_mbc_group *group = block->group;
	const struct hf_range range = { group->settings.at.offset + block->first * group->size,
					block->count * group->size };

	target->mode = hf_io_get_outputs(block->device->link->io, &range, 1, target->live);
}

static const uint8_t *target_value(const struct target *target, uint32_t index)
{
	const struct hf_mbc_group *group = target->block->group;

	if (target->mode == HF_OUTPUTS_LIVE)
		return target->live + (size_t)(index - target->block->first) * group->size;
	return group->safe + (size_t)index * group->size;
}

/* Returns whether this controller has a value to write to the output. */
static bool is_driven(const struct target *target, uint32_t index)
{
	return target->mode == HF_OUTPUTS_LIVE ||
	       (target->mode == HF_OUTPUTS_SAFE && !target->block->group->hold[index]);
}

/*
 * Finds the next write from *@first on, and moves *@first to its start. The write covers an output
 * that needs it and, unless 'single-writes' is set, the driven outputs around that one. Returns how
 * many values it has, or 0 if no write is needed.
 */
static uint32_t find_write(const struct target *target, uint32_t *first)
{
	const struct hf_mbc_block *block = target->block;
	const struct hf_mbc_group *group = block->group;
	uint32_t end = block->first + block->count, low = *first, high;

	while (low < end && !(is_driven(target, low) &&
			      (group->pending[low] ||
			       memcmp(target_value(target, low),
				      group->sent + (size_t)low * group->size, group->size) != 0)))
		low++;
	if (low == end)
		return 0;
	high = low + 1;
	if (!block->device->settings.single_writes) {
		while (low > *first && is_driven(target, low - 1))
			low--;
		while (high < end && is_driven(target, high))
			high++;
	}
	*first = low;
	return high - low;
}

/* Returns whether the device gave its final answer. */
static bool send_values(struct hf_mbc_attempt *attempt, const struct target *target, uint32_t first,
			uint32_t count)
{
	struct hf_mbc_group *group = attempt->block->group;
	bool final;

	write_values(attempt, first, count, target_value(target, first));
	final = hf_mbc_record_attempt(attempt);
	memcpy(group->sent + (size_t)first * group->size, target_value(target, first),
	       (size_t)count * group->size);
	/* Without a final answer, it is not known whether the device took the values. */
	memset(group->pending + first, !final, count);
	if (final)
		memset(group->rejected + first, attempt->exception != 0, count);
	if (final && attempt->exception)
		attempt->block->exception = attempt->exception;
	return final;
}

/*
 * If every output holds its value there is nothing to write, so a read checks that the device is
 * there.
 */
static bool probe(struct hf_mbc_block *block)
{
	struct hf_mbc_attempt attempt;
	uint8_t value[sizeof(uint64_t)];

	if (!begin_attempt(&attempt, block))
		return false;
	read_values(&attempt, block->first, 1, value);
	return hf_mbc_record_attempt(&attempt);
}

static void finish_write(struct hf_mbc_block *block, const struct target *target)
{
	bool rejected = false;

	for (uint32_t i = block->first; i < block->first + block->count; i++)
		rejected |= block->group->rejected[i] && is_driven(target, i);
	if (rejected)
		block->due = MIN(block->due, hf_now() + REJECTED_INTERVAL);
	hf_mbc_complete_block(block, rejected ? block->exception : 0);
}

/* Starts the periodic write of all outputs, which restores them in a device that has restarted. */
static void start_refresh(struct hf_mbc_block *block)
{
	int64_t interval = block->group->settings.interval;

	memset(block->group->pending + block->first, true, block->count);
	block->changed = true;
	block->refreshing = true;
	block->refreshed_at = hf_now();
	block->due = interval ? block->refreshed_at + interval : HF_FOREVER;
}

/* Once the driver is closing, only the safe values are written, and only until the deadline. */
static bool may_write(const struct hf_mbc_link *link)
{
	return !link->closing || (link->writing_safe && hf_now() < link->close_by);
}

int hf_mbc_write_block(struct hf_mbc_block *block)
{
	struct hf_mbc_link *link = block->device->link;
	uint32_t first = block->first, end = first + block->count, count;
	struct hf_mbc_attempt attempt;
	struct target target;
	int requests = 0;
	bool answered;

	HF_ASSERT(block->group->output);
	if (block->due <= hf_now())
		start_refresh(block);
	target.block = block;
	read_target(&target);
	for (uint32_t next = first; first < end && find_write(&target, &next); next = first) {
		if (!may_write(link) || (requests && block->device->ready_at > hf_now()) ||
		    !begin_attempt(&attempt, block))
			return requests + 1;
		/* Getting the link ready takes time, so the outputs are read again. */
		hf_io_begin_output(link->io);
		read_target(&target);
		count = find_write(&target, &first);
		answered = count && send_values(&attempt, &target, first, count);
		hf_io_end_output(link->io);
		if (!count)
			break;
		requests++;
		if (!answered)
			return requests;
		first += count;
	}
	if (target.mode == HF_OUTPUTS_SILENT)
		return requests;
	if (block->refreshing && !requests && !link->writing_safe) {
		requests++;
		if (!probe(block))
			return requests;
	}
	block->changed = false;
	block->refreshing = false;
	if (requests)
		finish_write(block, &target);
	return requests;
}
