// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* One request through libmodbus: values to registers and back, and what came of it. */
#include <string.h>

#include "io/modbus_client/client.h"

/* Turns values into the device's registers, or those into values: it is its own inverse. */
static void reorder(const struct hf_mbc_group *group, uint16_t *words, uint32_t count)
{
	uint32_t width = hf_mbc_width(&group->settings);

	if (group->settings.word_order == HF_MBC_LOW_FIRST)
		return;
	for (uint32_t i = 0; i < count; i++) {
		uint32_t mirror = i ^ (width - 1);
		uint16_t word = words[i];

		if (i < mirror) {
			words[i] = words[mirror];
			words[mirror] = word;
		}
	}
}

/* Returns the address in the device. */
static int aim(const struct hf_mbc_block *block, uint32_t first, uint32_t count)
{
	const struct hf_mbc_group *group = block->group;

	hf_mbc_link_aim(block->device->link, block->device,
			group->size == 1 ? count / 8 + 1 : count * group->size);
	return (int)(group->settings.start + (int64_t)first * hf_mbc_width(&group->settings));
}

static void judge(struct hf_mbc_attempt *attempt, bool good)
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

void hf_mbc_read(struct hf_mbc_attempt *attempt, uint32_t first, uint32_t count, uint8_t *values)
{
	const struct hf_mbc_group *group = attempt->block->group;
	modbus_t *modbus = attempt->block->device->link->modbus;
	int address = aim(attempt->block, first, count);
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
	judge(attempt, result >= 0);
	if (result < 0)
		return;
	if (group->size > 1)
		reorder(group, reply.words, length);
	memcpy(values, &reply, (size_t)count * group->size);
}

void hf_mbc_write(struct hf_mbc_attempt *attempt, uint32_t first, uint32_t count,
		  const uint8_t *values)
{
	const struct hf_mbc_device *device = attempt->block->device;
	const struct hf_mbc_group *group = attempt->block->group;
	int address = aim(attempt->block, first, count);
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
	judge(attempt, result >= 0);
}
