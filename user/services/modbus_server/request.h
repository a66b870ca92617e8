/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Parses and executes one Modbus request, and builds its reply. Both are PDUs (protocol data
 * units): a function code and its data, without the TCP header.
 *
 * libmodbus's modbus_reply() cannot do this. It acknowledges a write before anything could commit
 * it, and on a bad request it sleeps and then throws away the requests that follow.
 *
 * The caller owns the request and all buffers. One thread uses a request at a time, with no lock
 * held.
 */
#ifndef HF_SERVICES_MODBUS_SERVER_REQUEST_H
#define HF_SERVICES_MODBUS_SERVER_REQUEST_H

#include <modbus/modbus.h>

#include "runtime/variables/variables.h"
#include "services/modbus_server/map.h"

struct hf_mbs_request {
	const uint8_t *pdu; /* must stay valid until the reply has been built */
	size_t size;
	int exception; /* the Modbus exception code to reply with, or 0 */
	struct hf_mbs_window read, written; /* both are empty if parsing found an exception */
	const uint8_t *values; /* points to the values to write, within the PDU */
};

/* Checks @pdu, which has at least one byte, and fills in @request. A bad one gets an exception. */
void hf_mbs_request_parse(struct hf_mbs_request *request, const uint8_t *pdu, size_t size,
			  bool read_only);
/*
 * Executes @request, and returns the size of the reply. A write waits for its commit in
 * hf_variables_submit(), so only the writer thread passes one.
 */
size_t hf_mbs_request_answer(struct hf_mbs_request *request, struct hf_variables *variables,
			     uint8_t reply[MODBUS_MAX_PDU_LENGTH]);

/* Reads a 16-bit field, which Modbus sends with its high byte first. */
static inline uint16_t hf_mbs_word(const uint8_t *bytes)
{
	return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

#endif
