/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What a Modbus request asks of the process image, and the reply to it. These work on PDUs: the
 * function code and its data.
 *
 * libmodbus's modbus_reply() cannot do this. It acknowledges a write before anything could commit
 * it, and on a bad request it sleeps and then throws away the requests that follow.
 */
#ifndef HF_SERVICES_MODBUS_SERVER_REQUEST_H
#define HF_SERVICES_MODBUS_SERVER_REQUEST_H

#include <modbus/modbus.h>

#include "runtime/variables/variables.h"
#include "services/modbus_server/map.h"

struct hf_mbs_request {
	const uint8_t *pdu; /* the caller's, until the reply is made */
	size_t size;
	int exception; /* or 0 */
	struct hf_mbs_window read, written; /* either may be empty; both are, with an exception */
	const uint8_t *values; /* those to write, within the PDU */
};

/* @size is at least 1. */
void hf_mbs_request_parse(struct hf_mbs_request *request, const uint8_t *pdu, size_t size,
			  bool read_only);
/* Carries it out, which for a write means waiting, and returns the size of the reply. */
size_t hf_mbs_request_answer(struct hf_mbs_request *request, struct hf_variables *variables,
			     uint8_t reply[MODBUS_MAX_PDU_LENGTH]);

static inline uint16_t hf_mbs_word(const uint8_t *bytes)
{
	return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

#endif
