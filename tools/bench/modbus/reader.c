// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Reads from a server on loopback, one request after another, and prints the requests a second. */
#include <errno.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"

#define ROUND (100 * HF_NS_PER_MS)

static int number(const char *text)
{
	return (int)strtol(text, NULL, 10);
}

static int measure(modbus_t *context, const char *table, int address, int count)
{
	uint16_t registers[MODBUS_MAX_READ_REGISTERS];
	uint8_t bits[MODBUS_MAX_READ_BITS];
	int64_t start = hf_now(), taken, requests = 0;

	do {
		int got = strcmp(table, "coils") ?
				  modbus_read_registers(context, address, count, registers) :
				  modbus_read_bits(context, address, count, bits);

		if (got != count)
			return -1;
		requests++;
		taken = hf_now() - start;
	} while (taken < ROUND);
	printf("%.0f\n", (double)requests * HF_NS_PER_S / (double)taken);
	return 0;
}

int main(int argc, char **argv)
{
	modbus_t *context;
	int failed;

	if (argc != 5) {
		fputs("usage: reader PORT coils|registers ADDRESS COUNT\n", stderr);
		return 2;
	}
	context = modbus_new_tcp("127.0.0.1", number(argv[1]));
	failed = !context || modbus_set_response_timeout(context, 10, 0) ||
		 modbus_connect(context) ||
		 measure(context, argv[2], number(argv[3]), number(argv[4]));
	if (failed)
		fprintf(stderr, "reader: %s\n", modbus_strerror(errno));
	modbus_close(context);
	modbus_free(context);
	return failed;
}
