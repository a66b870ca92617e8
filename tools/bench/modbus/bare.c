// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The yardstick: a libmodbus server with nothing behind it, for one client at a time. */
#include <errno.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>

#define ADDRESSES 8192

int main(int argc, char **argv)
{
	modbus_mapping_t *mapping;
	modbus_t *context;
	int listener;

	if (argc != 2) {
		fputs("usage: bare PORT\n", stderr);
		return 2;
	}
	context = modbus_new_tcp("127.0.0.1", (int)strtol(argv[1], NULL, 10));
	mapping = modbus_mapping_new(ADDRESSES, ADDRESSES, ADDRESSES, ADDRESSES);
	listener = context && mapping ? modbus_tcp_listen(context, 1) : -1;
	if (listener >= 0) {
		puts("listening");
		fflush(stdout);
	}
	while (listener >= 0 && modbus_tcp_accept(context, &listener) >= 0) {
		uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
		int size;

		while ((size = modbus_receive(context, request)) > 0)
			modbus_reply(context, request, size, mapping);
		modbus_close(context);
	}
	fprintf(stderr, "bare: %s\n", modbus_strerror(errno));
	modbus_mapping_free(mapping);
	modbus_free(context);
	return 1;
}
