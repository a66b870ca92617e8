// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tests the Modbus client while its outputs pass to the other controller of a pair, and back. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <modbus/modbus.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "io/image.h"
#include "io/modbus_client/driver.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

#define TIMEOUT_MS 60000
#define QUIET_MS   150
#define LIVE_BYTE  0x42

static _Atomic enum hf_outputs mode;

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's names */
typeof(hf_io_outputs) __wrap_hf_io_outputs;
typeof(hf_io_get_outputs) __wrap_hf_io_get_outputs;
typeof(hf_io_put_inputs) __wrap_hf_io_put_inputs;
typeof(hf_io_read) __wrap_hf_io_read;
typeof(hf_io_log) __wrap_hf_io_log;

enum hf_outputs __wrap_hf_io_outputs(struct hf_io *io)
{
	return mode;
}

enum hf_outputs __wrap_hf_io_get_outputs(struct hf_io *io, const struct hf_range *ranges,
					 size_t count, void *data)
{
	memset(data, LIVE_BYTE, ranges->size);
	return mode;
}

void __wrap_hf_io_put_inputs(struct hf_io *io, const struct hf_range *ranges, size_t count,
			     const void *data)
{
}

int __wrap_hf_io_read(struct hf_io *io, const struct hf_range *ranges, size_t count, void *data)
{
	return -ENODATA;
}

void __wrap_hf_io_log(struct hf_io *io, const char *kind, const char *format, ...)
{
}
/* NOLINTEND(bugprone-reserved-identifier) */

struct fixture {
	struct hf_io io;
	struct hf_settings settings;
	struct hf_driver *driver;
	modbus_t *device;
	modbus_mapping_t *tables;
	int listener;
};

static bool is_readable(int fd, int milliseconds)
{
	return poll(&(struct pollfd){ fd, POLLIN, 0 }, 1, milliseconds) > 0;
}

static void switch_to(struct fixture *fixture, enum hf_outputs new)
{
	mode = new;
	hf_outputs_wake(&fixture->io);
}

static void accept_connection(struct fixture *fixture)
{
	modbus_close(fixture->device);
	assert_true(is_readable(fixture->listener, TIMEOUT_MS));
	assert_true(modbus_tcp_accept(fixture->device, &fixture->listener) >= 0);
}

/* Answers a request and returns its function code, or 0 if the client has disconnected. */
static int serve(struct fixture *fixture)
{
	uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
	int length;

	assert_true(is_readable(modbus_get_socket(fixture->device), TIMEOUT_MS));
	length = modbus_receive(fixture->device, request);
	if (length < 0)
		return 0;
	modbus_reply(fixture->device, request, length, fixture->tables);
	return request[modbus_get_header_length(fixture->device)];
}

static void open_silent(struct fixture *fixture)
{
	const struct hf_driver_context context = { &fixture->io, &fixture->settings, NULL };
	static const struct hf_section *sections[2];
	struct sockaddr_in address = { 0 };
	socklen_t size = sizeof(address);
	char text[512];

	fixture->device = modbus_new_tcp("127.0.0.1", 0);
	fixture->tables = modbus_mapping_new(0, 0, 1, 1);
	fixture->listener = modbus_tcp_listen(fixture->device, 4);
	assert_int_equal(getsockname(fixture->listener, (struct sockaddr *)&address, &size), 0);
	snprintf(text, sizeof(text),
		 "[device.d]\naddress = 127.0.0.1:%d\ntimeout = 10s\n"
		 "[poll.in]\ndevice = d\ntable = input-registers\nstart = 0\nat = %%IW0\n"
		 "interval = 1d\n"
		 "[poll.out]\ndevice = d\ntable = holding-registers\nstart = 0\nat = %%QW0\n"
		 "interval = 0s\n",
		 ntohs(address.sin_port));
	sections[0] = hf_modbus_client_driver.sections;
	assert_int_equal(hf_settings_read(&fixture->settings, sections, NULL, NULL), 0);
	assert_int_equal(hf_settings_parse(&fixture->settings, "io.ini", text, NULL), 0);
	hf_io_init(&fixture->io, NULL, NULL, 0, -1);
	mode = HF_OUTPUTS_SILENT;
	assert_int_equal(hf_modbus_client_driver.open(&context, &fixture->driver, NULL), 0);
}

static void silence_is_kept_and_a_takeover_writes_first(void **state)
{
	struct fixture fixture = { 0 };

	open_silent(&fixture);
	for (int round = 0; round < 3; round++) {
		int64_t start;

		assert_false(is_readable(fixture.listener, QUIET_MS));
		fixture.tables->tab_registers[0] = 0;
		start = hf_now();
		switch_to(&fixture, HF_OUTPUTS_LIVE);
		accept_connection(&fixture);
		assert_int_equal(serve(&fixture), MODBUS_FC_WRITE_MULTIPLE_REGISTERS);
		print_message("written after %d us\n", (int)((hf_now() - start) / HF_NS_PER_US));
		assert_int_equal(fixture.tables->tab_registers[0], LIVE_BYTE * 0x101);
		assert_int_equal(serve(&fixture), MODBUS_FC_READ_INPUT_REGISTERS);
		switch_to(&fixture, HF_OUTPUTS_SILENT);
		assert_int_equal(serve(&fixture), 0);
	}
	hf_modbus_client_driver.close(fixture.driver);
	assert_false(is_readable(fixture.listener, 0));

	close(fixture.listener);
	modbus_close(fixture.device);
	modbus_free(fixture.device);
	modbus_mapping_free(fixture.tables);
	hf_io_free(&fixture.io);
	hf_settings_free(&fixture.settings);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(silence_is_kept_and_a_takeover_writes_first),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
