// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The keys of the Modbus client's sections, and the checks of each section by itself. plan.c checks
 * the sections against each other.
 */
#include "io/modbus_client/settings.h"

#include <ctype.h>
#include <math.h>
#include <modbus/modbus.h>
#include <stdlib.h>
#include <string.h>

#include "base/duration.h"
#include "base/macros.h"
#include "holdfast/code.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a value's low bytes come first");

#define LAST_UNIT 247

static const char *const tables[] = { "coils", "discrete-inputs", "input-registers",
				      "holding-registers", NULL };
static const char *const orders[] = { "high-first", "low-first", NULL };
static const char *const losses[] = { "zero", "hold", NULL };
static const char *const parities[] = { "none", "even", "odd", NULL };
static const char *const answers[] = { "no", "yes", NULL };

#define DEVICE(member) .offset = offsetof(struct hf_mbc_device_settings, member)
#define POLL(member)   .offset = offsetof(struct hf_mbc_poll_settings, member)

static const struct hf_key device_keys[] = {
	{ "address", HF_KEY_ENDPOINT, DEVICE(address), MODBUS_TCP_DEFAULT_PORT },
	{ "serial", HF_KEY_PATH, DEVICE(serial) },
	{ "baud", HF_KEY_INTEGER, DEVICE(line.baud), 300, 1000000 },
	{ "parity", HF_KEY_CHOICE, DEVICE(line.parity), .choices = parities },
	{ "stop-bits", HF_KEY_INTEGER, DEVICE(line.stop_bits), 1, 2 },
	{ "rs485", HF_KEY_CHOICE, DEVICE(line.rs485), .choices = answers },
	{ "unit", HF_KEY_INTEGER, DEVICE(unit), 0, MODBUS_TCP_SLAVE },
	{ "timeout", HF_KEY_DURATION, DEVICE(timeout), HF_NS_PER_MS, 10 * HF_NS_PER_S },
	{ "retries", HF_KEY_INTEGER, DEVICE(retries), 0, 100 },
	{ "word-order", HF_KEY_CHOICE, DEVICE(word_order), .choices = orders },
	{ "max-registers", HF_KEY_INTEGER, DEVICE(max_registers), 1, MODBUS_MAX_READ_REGISTERS },
	{ "single-writes", HF_KEY_BOOLEAN, DEVICE(single_writes) },
	{ "health", HF_KEY_CUSTOM, DEVICE(health), .parse = hf_address_parse_key },
	{ "lost-inputs", HF_KEY_CHOICE, DEVICE(lost_inputs), .choices = losses },
	{ 0 },
};

static const struct hf_key poll_keys[] = {
	{ "device", HF_KEY_TEXT, POLL(device) },
	{ "table", HF_KEY_CHOICE, POLL(table), .choices = tables },
	{ "start", HF_KEY_INTEGER, POLL(start), 0, UINT16_MAX },
	{ "count", HF_KEY_INTEGER, POLL(count), 1, HF_IMAGE_CELLS },
	{ "at", HF_KEY_CUSTOM, POLL(at), .parse = hf_address_parse_key },
	{ "interval", HF_KEY_DURATION, POLL(interval), 0, HF_NS_PER_DAY },
	{ "word-order", HF_KEY_CHOICE, POLL(word_order), .choices = orders },
	{ "safe", HF_KEY_TEXT, POLL(safe) },
	{ 0 },
};

static const struct hf_mbc_device_settings device_defaults = {
	.line = { HF_MBC_UNSET, HF_MBC_UNSET, HF_MBC_UNSET, HF_MBC_UNSET },
	.unit = 1,
	.timeout = 500 * HF_NS_PER_MS,
	.retries = 2,
	.max_registers = MODBUS_MAX_READ_REGISTERS,
};

static const struct hf_mbc_poll_settings poll_defaults = {
	.table = HF_MBC_UNSET,
	.start = HF_MBC_UNSET,
	.count = 1,
	.interval = HF_MBC_UNSET,
	.word_order = HF_MBC_UNSET,
};

const struct hf_section hf_mbc_sections[] = {
	[HF_MBC_DEVICE_SECTION] = { "device", true, device_keys, sizeof(device_defaults),
				    &device_defaults },
	[HF_MBC_POLL_SECTION] = { "poll", true, poll_keys, sizeof(poll_defaults), &poll_defaults },
	{ 0 },
};

/* Gives *@value its default if it is unset. Returns whether the user had set it. */
static bool set_default(int64_t *value, int64_t otherwise)
{
	if (*value != HF_MBC_UNSET)
		return true;
	*value = otherwise;
	return false;
}

bool hf_mbc_is_output(const struct hf_address *address)
{
	return address->offset >= hf_image_offset(HF_ZONE_Q, 0, 0);
}

/* libmodbus would silently replace any other rate with 9600. */
static int check_baud(int64_t baud, struct hf_error *error)
{
	static const int rates[] = {
		300,   600,    1200,   2400,   4800,   9600,   19200,  38400,
		57600, 115200, 230400, 460800, 500000, 576000, 921600, 1000000
	};

	for (size_t i = 0; i < HF_COUNT(rates); i++)
		if (baud == rates[i])
			return 0;
	return hf_fail(error, -EINVAL, "baud: %d is not a standard rate, such as 9600 or 115200",
		       (int)baud);
}

int hf_mbc_complete_device(struct hf_mbc_device_settings *device, struct hf_error *error)
{
	const struct hf_address *health = &device->health;
	bool has_line = set_default(&device->line.baud, 19200);

	has_line |= set_default(&device->line.parity, HF_MBC_PARITY_EVEN);
	has_line |= set_default(&device->line.stop_bits, 1);
	has_line |= set_default(&device->line.rs485, false);

	if (!device->serial == !device->address.port)
		return hf_fail(error, -EINVAL,
			       "set either 'address', for TCP, or 'serial', for RTU");
	if (has_line && !device->serial)
		return hf_fail(error, -EINVAL,
			       "'baud', 'parity', 'stop-bits' and 'rs485' go with 'serial' only");
	if (device->serial && (!device->unit || device->unit > LAST_UNIT))
		return hf_fail(error, -ERANGE, "unit: on a serial bus it is 1 to %d", LAST_UNIT);
	if (device->unit > LAST_UNIT && device->unit != MODBUS_TCP_SLAVE)
		return hf_fail(error, -ERANGE, "unit: it is 0 to %d, or 255", LAST_UNIT);
	if (health->type && (health->type->kind != HF_KIND_BOOL || hf_mbc_is_output(health)))
		return hf_fail(error, -EINVAL,
			       "health: it must be an input bit, such as %%IX100.0");
	return check_baud(device->line.baud, error);
}

static int check_addresses(const struct hf_mbc_poll_settings *poll, struct hf_error *error)
{
	bool bits = poll->table <= HF_MBC_DISCRETE_INPUTS;
	uint32_t size = poll->at.type->size;

	if (poll->at.offset >= hf_image_offset(HF_ZONE_M, 0, 0))
		return hf_fail(error, -EINVAL,
			       "at: it must be in %%I, to read, or in %%Q, to write");
	if (bits ? poll->at.type->kind != HF_KIND_BOOL : size == 1)
		return hf_fail(error, -EINVAL, "at: %s go with %s", tables[poll->table],
			       bits ? "bits, such as %IX0.0" : "words, such as %IW0, %ID0 or %IL0");
	if (hf_mbc_is_output(&poll->at) && poll->table != HF_MBC_COILS &&
	    poll->table != HF_MBC_HOLDING_REGISTERS)
		return hf_fail(error, -EINVAL, "at: %s cannot be written, so it must be in %%I",
			       tables[poll->table]);
	if (poll->count * size > poll->at.bytes_left)
		return hf_fail(error, -ERANGE,
			       "count: the process image has room for only %u from there on",
			       poll->at.bytes_left / size);
	if (poll->start + poll->count * hf_mbc_width(poll) > UINT16_MAX + 1)
		return hf_fail(error, -ERANGE, "count: the group would end beyond address 65535");
	return 0;
}

int hf_mbc_complete_poll(struct hf_mbc_poll_settings *poll,
			 const struct hf_mbc_device_settings *device, struct hf_error *error)
{
	bool output = hf_mbc_is_output(&poll->at);

	if (poll->table == HF_MBC_UNSET)
		return hf_fail(error, -EINVAL, "'table' is missing");
	if (poll->start == HF_MBC_UNSET)
		return hf_fail(error, -EINVAL, "'start' is missing");
	if (!poll->at.type)
		return hf_fail(error, -EINVAL, "'at' is missing");
	set_default(&poll->word_order, device->word_order);
	set_default(&poll->interval, output ? HF_NS_PER_S : 100 * HF_NS_PER_MS);

	if (poll->interval < HF_NS_PER_MS && (poll->interval || !output))
		return hf_fail(error, -ERANGE, "interval: it must be at least 1ms");
	if (poll->safe && !output)
		return hf_fail(
			error, -EINVAL,
			"safe: only outputs have it; inputs have the device's 'lost-inputs'");
	if (hf_mbc_width(poll) > (output && device->single_writes ? 1 : device->max_registers))
		return hf_fail(error, -EINVAL,
			       "at: a value of %u registers would be torn by the device's '%s'",
			       hf_mbc_width(poll),
			       output && device->single_writes ? "single-writes" : "max-registers");
	return check_addresses(poll, error);
}

static bool parse_bit(const char *text, uint8_t *value)
{
	static const char *const words[] = { "0", "1", "false", "true", "off", "on" };

	for (size_t i = 0; i < HF_COUNT(words); i++) {
		*value = i % 2;
		if (!strcasecmp(text, words[i]))
			return true;
	}
	return false;
}

static bool parse_real(const char *text, uint32_t size, uint8_t *value)
{
	char *end;
	double wide = strtod(text, &end);
	float narrow = strtof(text, NULL);

	memcpy(value, size == sizeof(wide) ? (void *)&wide : (void *)&narrow, size);
	return !*end && (size == sizeof(wide) ? isfinite(wide) : isfinite(narrow));
}

/* Parses a bit, a decimal or hexadecimal integer, or a real number into @size bytes. */
static bool parse_value(const char *text, uint32_t size, uint8_t *value)
{
	bool negative = *text == '-', hex = !strncmp(text, "16#", 3) || !strncasecmp(text, "0x", 2);
	uint64_t number, limit = UINT64_MAX >> (64 - 8 * size);
	char *end;

	if (size == 1)
		return parse_bit(text, value);
	if (strchr(text, '.'))
		return size >= sizeof(float) && parse_real(text, size, value);
	text += hex && *text == '1' ? 3 : negative || *text == '+';
	errno = 0;
	number = strtoull(text, &end, hex ? 16 : 10);
	if (!isxdigit((unsigned char)*text) || *end || errno ||
	    number > (negative ? limit / 2 + 1 : limit))
		return false;
	if (negative)
		number = -number;
	memcpy(value, &number, size);
	return true;
}

static const char *examples(uint32_t size)
{
	if (size == 1)
		return "TRUE, FALSE";
	return size == 2 ? "a whole number of 16 bits" :
	       size == 4 ? "a whole number of 32 bits, a REAL such as 1.5," :
			   "a whole number of 64 bits, an LREAL such as 1.5,";
}

int hf_mbc_parse_safe(const struct hf_mbc_poll_settings *poll, uint8_t *values, bool *hold,
		      struct hf_error *error)
{
	const char *next = poll->safe ? poll->safe : "0";
	size_t size = poll->at.type->size;
	int given = 1;

	for (const char *c = next; *c; c++)
		given += *c == ',';
	if (given != 1 && given != poll->count)
		return hf_fail(
			error, -EINVAL,
			"safe: %d values for a count of %d; give one for all, or one for each",
			given, (int)poll->count);

	for (int i = 0; i < poll->count; i++) {
		const char *start = next + strspn(next, " \t");
		size_t length = strcspn(start, ",");
		char word[64] = "";

		if (given > 1)
			next = start + length + 1;
		while (length && isspace((unsigned char)start[length - 1]))
			length--;
		if (length < sizeof(word))
			memcpy(word, start, length);
		hold[i] = !strcasecmp(word, "hold");
		if (!hold[i] && !parse_value(word, size, values + i * size))
			return hf_fail(error, -EINVAL, "safe: '%.*s' is not %s or hold",
				       (int)length, start, examples(size));
	}
	return 0;
}
