// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Tests the GPIO driver on a fake chip whose accesses fail, which no chip of the emulated board can
 * do.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <unistd.h>

#include "io/gpio/gpio.h"
#include "io/image.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

#define TIMEOUT (60 * HF_NS_PER_S)
#define LINE	"[gpio.a]\nchip = /dev/null\noffset = 0\n"

/* The fake chip's only line, its bit in the process image, and a count of log entries. */
static struct {
	atomic_bool broken, level, bit;
	int entries;
} fake;

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's names */
typeof(hf_gpio_open) __wrap_hf_gpio_open;
typeof(hf_gpio_close) __wrap_hf_gpio_close;
typeof(hf_gpio_describe) __wrap_hf_gpio_describe;
typeof(hf_gpio_request) __wrap_hf_gpio_request;
typeof(hf_gpio_get) __wrap_hf_gpio_get;
typeof(hf_gpio_set) __wrap_hf_gpio_set;
typeof(hf_io_get_outputs) __wrap_hf_io_get_outputs;
typeof(hf_io_put_inputs) __wrap_hf_io_put_inputs;
typeof(hf_io_log) __wrap_hf_io_log;

int __wrap_hf_gpio_open(const char *path, struct hf_gpio_chip **chip,
			struct hf_gpio_chip_info *info)
{
	*chip = (struct hf_gpio_chip *)&fake;
	*info = (struct hf_gpio_chip_info){ "gpiochip0", "expander", 1 };
	return 0;
}

void __wrap_hf_gpio_close(struct hf_gpio_chip *chip)
{
}

int __wrap_hf_gpio_describe(struct hf_gpio_chip *chip, unsigned int offset,
			    struct hf_gpio_line_info *info)
{
	info->used = false;
	return 0;
}

int __wrap_hf_gpio_request(struct hf_gpio_chip *chip, const struct hf_gpio_request *request)
{
	return 0;
}

int __wrap_hf_gpio_get(struct hf_gpio_chip *chip)
{
	return fake.broken ? -EIO : fake.level;
}

int __wrap_hf_gpio_set(struct hf_gpio_chip *chip, bool level)
{
	if (fake.broken)
		return -EIO;
	fake.level = level;
	return 0;
}

enum hf_outputs __wrap_hf_io_get_outputs(struct hf_io *io, const struct hf_range *ranges,
					 size_t count, void *data)
{
	*(uint8_t *)data = fake.bit;
	return HF_OUTPUTS_LIVE;
}

void __wrap_hf_io_put_inputs(struct hf_io *io, const struct hf_range *ranges, size_t count,
			     const void *data)
{
	fake.bit = *(const uint8_t *)data;
}

void __wrap_hf_io_log(struct hf_io *io, const char *kind, const char *format, ...)
{
	fake.entries++;
}
/* NOLINTEND(bugprone-reserved-identifier) */

struct fixture {
	struct hf_io io;
	struct hf_settings settings;
	struct hf_driver *driver;
};

static void set_up(struct fixture *fixture, const char *text)
{
	const struct hf_driver_context context = { &fixture->io, &fixture->settings, NULL };
	static const struct hf_section *sections[2];

	fake.broken = fake.level = fake.bit = false;
	fake.entries = 0;
	sections[0] = hf_gpio_driver.sections;
	assert_int_equal(hf_settings_read(&fixture->settings, sections, NULL, NULL), 0);
	assert_int_equal(hf_settings_parse(&fixture->settings, "io.ini", text, NULL), 0);
	hf_io_init(&fixture->io, NULL, NULL, 0, -1);
	hf_outputs_start(&fixture->io, 0);
	assert_int_equal(hf_gpio_driver.open(&context, &fixture->driver, NULL), 0);
}

static void tear_down(struct fixture *fixture)
{
	hf_gpio_driver.close(fixture->driver);
	hf_io_free(&fixture->io);
	hf_settings_free(&fixture->settings);
}

static void await(const atomic_bool *flag, bool value)
{
	for (int64_t until = hf_now() + TIMEOUT; *flag != value; usleep(100))
		assert_true(hf_now() < until);
}

/*
 * Acts as the main thread: waits for the driver's descriptor, checks the line's status and polls
 * the driver. Returns when the driver wants to be polled again.
 */
static int64_t expect_status(struct fixture *fixture, bool ok)
{
	struct pollfd event = { fixture->driver->fd, POLLIN, 0 };
	json_t *lines;

	assert_int_equal(hf_io_wait(&event, 1, hf_now() + TIMEOUT), 1);
	lines = hf_gpio_driver.status(fixture->driver);
	assert_ptr_equal(json_object_get(json_array_get(lines, 0), "ok"), json_boolean(ok));
	json_decref(lines);
	return hf_gpio_driver.poll(fixture->driver);
}

static void a_failing_input_is_false_and_does_not_flood_the_log(void **state)
{
	struct fixture fixture = { 0 };
	int64_t began = hf_now(), again = 0;

	set_up(&fixture, LINE "address = %IX0.0\ninvert = yes\npoll = 1ms\n");
	assert_true(fake.bit);
	for (int round = 1; round <= 15; round++) {
		fake.broken = round % 2;
		await(&fake.bit, !fake.broken);
		again = expect_status(&fixture, !fake.broken);
	}
	tear_down(&fixture);
	assert_int_equal(fake.entries, 10);
	/* The last failure is not logged yet, so the driver asks to be polled again. */
	assert_in_range(again - 60 * HF_NS_PER_S, began, hf_now());
}

static void a_failed_write_is_made_again_without_a_commit(void **state)
{
	struct fixture fixture = { 0 };

	set_up(&fixture, LINE "address = %QX0.0\n");
	fake.broken = true;
	fake.bit = true;
	hf_outputs_wake(&fixture.io);
	expect_status(&fixture, false);
	fake.broken = false;
	expect_status(&fixture, true);
	assert_true(fake.level);
	assert_int_equal(fake.entries, 2);
	tear_down(&fixture);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_failing_input_is_false_and_does_not_flood_the_log),
		cmocka_unit_test(a_failed_write_is_made_again_without_a_commit),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
