// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The Modbus functions: checking a request, executing it, and building its reply. A read is made
 * with hf_variables_read_ranges(), in the server thread. A write leaves the Modbus server here, by
 * hf_variables_submit(), in the writer thread.
 */
#include <string.h>

#include "base/assert.h"
#include "base/macros.h"
#include "services/modbus_server/request.h"

#define EXCEPTION_FLAG 0x80
#define COIL_ON	       0xff00
#define FIELDS_SIZE    5 /* the function, an address, and a count or a value */
#define MASKS_SIZE     7 /* the function, an address and two masks */
#define DATA_MAX       MODBUS_MAX_READ_BITS

_Static_assert(DATA_MAX >= MODBUS_MAX_WRITE_BITS &&
		       DATA_MAX >= 2 * MODBUS_MAX_READ_REGISTERS + HF_MBS_WINDOW_SLACK,
	       "every window fits");

static const struct function {
	enum hf_mbs_table table;
	uint32_t read_max, write_max; /* the most addresses in one request, or 0 for none */
	size_t size; /* the size of the request's fixed part, or 0 if the function is unsupported */
} functions[] = {
	[MODBUS_FC_READ_COILS] = { HF_MBS_COILS, MODBUS_MAX_READ_BITS, 0, FIELDS_SIZE },
	[MODBUS_FC_READ_DISCRETE_INPUTS] = { HF_MBS_DISCRETE_INPUTS, MODBUS_MAX_READ_BITS, 0,
					     FIELDS_SIZE },
	[MODBUS_FC_READ_HOLDING_REGISTERS] = { HF_MBS_HOLDING_REGISTERS, MODBUS_MAX_READ_REGISTERS,
					       0, FIELDS_SIZE },
	[MODBUS_FC_READ_INPUT_REGISTERS] = { HF_MBS_INPUT_REGISTERS, MODBUS_MAX_READ_REGISTERS, 0,
					     FIELDS_SIZE },
	[MODBUS_FC_WRITE_SINGLE_COIL] = { HF_MBS_COILS, 0, 1, FIELDS_SIZE },
	[MODBUS_FC_WRITE_SINGLE_REGISTER] = { HF_MBS_HOLDING_REGISTERS, 0, 1, FIELDS_SIZE },
	[MODBUS_FC_WRITE_MULTIPLE_COILS] = { HF_MBS_COILS, 0, MODBUS_MAX_WRITE_BITS,
					     FIELDS_SIZE + 1 },
	[MODBUS_FC_WRITE_MULTIPLE_REGISTERS] = { HF_MBS_HOLDING_REGISTERS, 0,
						 MODBUS_MAX_WRITE_REGISTERS, FIELDS_SIZE + 1 },
	[MODBUS_FC_MASK_WRITE_REGISTER] = { HF_MBS_HOLDING_REGISTERS, 0, 1, MASKS_SIZE },
	[MODBUS_FC_WRITE_AND_READ_REGISTERS] = { HF_MBS_HOLDING_REGISTERS,
						 MODBUS_MAX_WR_READ_REGISTERS,
						 MODBUS_MAX_WR_WRITE_REGISTERS, FIELDS_SIZE + 5 },
};

struct addresses {
	uint32_t address, count;
};

static bool has_bits(const struct function *function)
{
	return function->table == HF_MBS_COILS || function->table == HF_MBS_DISCRETE_INPUTS;
}

/* Returns how many bytes @count values take in a PDU. */
static size_t packed_size(const struct function *function, uint32_t count)
{
	return has_bits(function) ? howmany(count, 8) : 2 * (size_t)count;
}

static bool parse_addresses(const uint8_t *field, uint32_t max, struct addresses *addresses)
{
	*addresses = (struct addresses){ hf_mbs_word(field), hf_mbs_word(field + 2) };
	return addresses->count >= 1 && addresses->count <= max;
}

/*
 * Parses a write of several values. The fixed part of the request ends with an address, a count and
 * one byte that gives the size of the values, which follow it.
 */
static bool parse_value_list(struct hf_mbs_request *request, const struct function *function,
			     struct addresses *written)
{
	const uint8_t *values = request->pdu + function->size;

	request->values = values;
	return parse_addresses(values - 5, function->write_max, written) &&
	       values[-1] == packed_size(function, written->count) &&
	       request->size == function->size + values[-1];
}

static bool parse_fields(struct hf_mbs_request *request, const struct function *function,
			 struct addresses *read, struct addresses *written)
{
	const uint8_t *pdu = request->pdu;

	if (request->size < function->size)
		return false;
	if (function->read_max && !parse_addresses(pdu + 1, function->read_max, read))
		return false;
	if (function->write_max > 1)
		return parse_value_list(request, function, written);
	*written = (struct addresses){ hf_mbs_word(pdu + 1), function->write_max };
	request->values = pdu + 3;
	if (pdu[0] == MODBUS_FC_WRITE_SINGLE_COIL && hf_mbs_word(pdu + 3) &&
	    hf_mbs_word(pdu + 3) != COIL_ON)
		return false;
	return request->size == function->size;
}

/*
 * Returns an exception code, or 0. The checks come in the order that the specification gives: the
 * function, the values, and then the addresses.
 */
static int check(struct hf_mbs_request *request, bool read_only)
{
	struct addresses read = { 0 }, written = { 0 };
	const struct function *function;

	if (request->pdu[0] >= HF_COUNT(functions))
		return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
	function = &functions[request->pdu[0]];
	if (!function->size || (read_only && function->write_max))
		return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
	if (!parse_fields(request, function, &read, &written))
		return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
	if (hf_mbs_window_find(function->table, read.address, read.count, &request->read) ||
	    hf_mbs_window_find(function->table, written.address, written.count, &request->written))
		return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
	return 0;
}

void hf_mbs_request_parse(struct hf_mbs_request *request, const uint8_t *pdu, size_t size,
			  bool read_only)
{
	HF_ASSERT(size >= 1);
	request->pdu = pdu;
	request->size = size;
	request->exception = check(request, read_only);
	if (request->exception)
		request->read = request->written = (struct hf_mbs_window){ .count = 0 };
}

/* Lays the registers out in @data as the data memory has them, and marks their bits in @mask. */
static void unpack_registers(const struct hf_mbs_request *request, uint8_t *data, uint8_t *mask)
{
	const uint8_t *values = request->values;
	uint16_t bits = UINT16_MAX;

	/* A masked write keeps the bits of its AND mask, and takes the others from its OR mask. */
	if (request->pdu[0] == MODBUS_FC_MASK_WRITE_REGISTER) {
		bits = (uint16_t)~hf_mbs_word(values);
		values += 2;
	}
	for (uint32_t i = 0; i < request->written.count; i++, values += 2) {
		size_t offset = hf_mbs_window_offset(&request->written, i);
		uint16_t value = hf_mbs_word(values);

		memcpy(data + offset, &value, sizeof(value));
		memcpy(mask + offset, &bits, sizeof(bits));
	}
}

/* Commits the write. If the request reads too, @result gets the values as of that same commit. */
static int submit_write(const struct hf_mbs_request *request, struct hf_variables *variables,
			void *result)
{
	uint8_t data[DATA_MAX] = { 0 }, mask[DATA_MAX] = { 0 };
	struct hf_write write = {
		.ranges = request->written.ranges,
		.count = request->written.range_count,
		.data = data,
		.read = request->read.ranges,
		.read_count = request->read.range_count,
		.result = result,
	};

	/* A single coil's value is all ones or all zeros, and so reads as a list of one. */
	if (has_bits(&functions[request->pdu[0]])) {
		modbus_set_bits_from_bytes(data, 0, request->written.count, request->values);
	} else {
		unpack_registers(request, data, mask);
		write.mask = mask;
	}
	return hf_variables_submit(variables, &write);
}

static size_t reply_with_values(const struct hf_mbs_request *request, const uint8_t *data,
				uint8_t *reply)
{
	const struct function *function = &functions[request->pdu[0]];
	size_t size = packed_size(function, request->read.count);
	uint8_t *values = reply + 2;

	reply[0] = request->pdu[0];
	reply[1] = (uint8_t)size;
	if (has_bits(function)) {
		memset(values, 0, size);
		for (uint32_t i = 0; i < request->read.count; i++)
			values[i / 8] |= !!data[i] << i % 8;
		return 2 + size;
	}
	for (uint32_t i = 0; i < request->read.count; i++) {
		const uint8_t *word = data + hf_mbs_window_offset(&request->read, i);

		*values++ = word[1];
		*values++ = word[0];
	}
	return 2 + size;
}

static int exception_for(int err)
{
	switch (err) {
	case 0:
		return 0;
	case -EROFS:
		/*
		 * The controller is a standby. The specification gives this code for a server that
		 * is in the wrong state for a function.
		 */
		return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
	case -EAGAIN:
	case -EBUSY:
	case -ESHUTDOWN:
		return MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY;
	default:
		return MODBUS_EXCEPTION_SLAVE_OR_SERVER_FAILURE;
	}
}

size_t hf_mbs_request_answer(struct hf_mbs_request *request, struct hf_variables *variables,
			     uint8_t reply[MODBUS_MAX_PDU_LENGTH])
{
	const struct hf_mbs_window *read = &request->read;
	uint8_t data[DATA_MAX];
	size_t size;

	if (!request->exception)
		request->exception = exception_for(
			request->written.count ? submit_write(request, variables, data) :
						 hf_variables_read_ranges(variables, read->ranges,
									  read->range_count, data));
	if (request->exception) {
		reply[0] = request->pdu[0] | EXCEPTION_FLAG;
		reply[1] = (uint8_t)request->exception;
		return 2;
	}
	if (read->count)
		return reply_with_values(request, data, reply);
	/* The reply to a write repeats the start of the request. */
	size = request->pdu[0] == MODBUS_FC_MASK_WRITE_REGISTER ? MASKS_SIZE : FIELDS_SIZE;
	memcpy(reply, request->pdu, size);
	return size;
}
