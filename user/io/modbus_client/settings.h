/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The Modbus client's [device.NAME] and [poll.NAME] sections. docs/reference/remote-io.md describes
 * each key. The main thread calls these functions while the driver opens. The strings belong to the
 * parsed settings, which outlive the driver.
 */
#ifndef HF_IO_MODBUS_CLIENT_SETTINGS_H
#define HF_IO_MODBUS_CLIENT_SETTINGS_H

#include "app/types/address.h"
#include "base/socket/endpoint.h"
#include "base/text/ini.h"

/* The value of a key that the section leaves out, until its default is filled in. */
#define HF_MBC_UNSET (-1)

/* Indices into hf_mbc_sections. */
enum {
	HF_MBC_DEVICE_SECTION,
	HF_MBC_POLL_SECTION
};

/* The choices of the keys 'table', 'word-order', 'lost-inputs' and 'parity', in that order. */
enum {
	HF_MBC_COILS,
	HF_MBC_DISCRETE_INPUTS,
	HF_MBC_INPUT_REGISTERS,
	HF_MBC_HOLDING_REGISTERS
};
enum {
	HF_MBC_HIGH_FIRST,
	HF_MBC_LOW_FIRST
};
enum {
	HF_MBC_LOST_ZERO,
	HF_MBC_LOST_HOLD
};
enum {
	HF_MBC_PARITY_NONE,
	HF_MBC_PARITY_EVEN,
	HF_MBC_PARITY_ODD
};

/* The parameters of a serial line. */
struct hf_mbc_line {
	int64_t baud;
	int64_t parity;
	int64_t stop_bits;
	int64_t rs485;
};

struct hf_mbc_device_settings {
	struct hf_endpoint address;
	char *serial;
	struct hf_mbc_line line;
	int64_t unit;
	int64_t timeout;
	int64_t retries;
	int64_t word_order;
	int64_t max_registers;
	bool single_writes;
	struct hf_address health;
	int64_t lost_inputs;
};

struct hf_mbc_poll_settings {
	char *device;
	int64_t table;
	int64_t start;
	int64_t count;
	struct hf_address at;
	int64_t interval;
	int64_t word_order;
	char *safe;
};

extern const struct hf_section hf_mbc_sections[];

/* These check a section's keys against each other, and fill in the defaults that depend on them. */
int hf_mbc_complete_device(struct hf_mbc_device_settings *device, struct hf_error *error);
int hf_mbc_complete_poll(struct hf_mbc_poll_settings *poll,
			 const struct hf_mbc_device_settings *device, struct hf_error *error);

bool hf_mbc_is_output(const struct hf_address *address);

/* Returns how many coils or registers one value of @poll takes. */
static inline uint32_t hf_mbc_width(const struct hf_mbc_poll_settings *poll)
{
	return (poll->at.type->size + 1) / 2;
}

/*
 * Parses the key 'safe'. For each output of @poll, this sets the safe value in @values, as the
 * process image would hold it, and sets @hold if the output has none.
 */
int hf_mbc_parse_safe(const struct hf_mbc_poll_settings *poll, uint8_t *values, bool *hold,
		      struct hf_error *error);

#endif
