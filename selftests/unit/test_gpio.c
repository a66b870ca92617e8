// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The GPIO driver on a chip that fails, which none of the emulated board's can. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <unistd.h>

#include "io/gpio/gpio.h"
#include "io/image.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

#define PATIENCE (60 * HF_NS_PER_S)
#define LINE	 "[gpio.a]\nchip = /dev/null\noffset = 0\n"

/* The one line, the controller's bit for it, and the event log. */
static struct {
	atomic_bool broken, level, bit;
	int entries;
} world;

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
	*chip = (struct hf_gpio_chip *)&world;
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
	return world.broken ? -EIO : world.level;
}

int __wrap_hf_gpio_set(struct hf_gpio_chip *chip, bool level)
{
	if (world.broken)
		return -EIO;
	world.level = level;
	return 0;
}

enum hf_outputs __wrap_hf_io_get_outputs(struct hf_io *io, const struct hf_range *ranges,
					 size_t count, void *data)
{
	*(uint8_t *)data = world.bit;
	return HF_OUTPUTS_LIVE;
}

void __wrap_hf_io_put_inputs(struct hf_io *io, const struct hf_range *ranges, size_t count,
			     const void *data)
{
	world.bit = *(const uint8_t *)data;
}

void __wrap_hf_io_log(struct hf_io *io, const char *kind, const char *format, ...)
{
	world.entries++;
}
/* NOLINTEND(bugprone-reserved-identifier) */

struct rig {
	struct hf_io io;
	struct hf_settings settings;
	struct hf_driver *driver;
};

static void open_rig(struct rig *rig, const char *text)
{
	const struct hf_driver_context context = { &rig->io, &rig->settings, NULL };

	world.broken = world.level = world.bit = false;
	world.entries = 0;
	assert_int_equal(hf_settings_read(&rig->settings, NULL, NULL), 0);
	assert_int_equal(hf_settings_parse(&rig->settings, "io.ini", text, NULL), 0);
	hf_io_init(&rig->io, NULL, NULL, 0, -1);
	hf_outputs_start(&rig->io, 0);
	assert_int_equal(hf_gpio_driver.open(&context, &rig->driver, NULL), 0);
}

static void close_rig(struct rig *rig)
{
	hf_gpio_driver.close(rig->driver);
	hf_io_free(&rig->io);
	hf_settings_free(&rig->settings);
}

static void await(const atomic_bool *flag, bool value)
{
	for (int64_t until = hf_now() + PATIENCE; *flag != value; usleep(100))
		assert_true(hf_now() < until);
}

/* As the main thread, once the driver calls for it. Returns when it wants to be called again. */
static int64_t expect_news(struct rig *rig, bool ok)
{
	struct pollfd news = { rig->driver->fd, POLLIN, 0 };
	json_t *lines;

	assert_int_equal(hf_io_wait(&news, 1, hf_now() + PATIENCE), 1);
	lines = hf_gpio_driver.status(rig->driver);
	assert_ptr_equal(json_object_get(json_array_get(lines, 0), "ok"), json_boolean(ok));
	json_decref(lines);
	return hf_gpio_driver.poll(rig->driver);
}

static void a_failing_input_is_false_and_does_not_flood_the_log(void **state)
{
	struct rig rig = { 0 };
	int64_t began = hf_now(), again = 0;

	open_rig(&rig, LINE "address = %IX0.0\ninvert = yes\npoll = 1ms\n");
	assert_true(world.bit);
	for (int turn = 1; turn <= 15; turn++) {
		world.broken = turn % 2;
		await(&world.bit, !world.broken);
		again = expect_news(&rig, !world.broken);
	}
	close_rig(&rig);
	assert_int_equal(world.entries, 10);
	/* The log last said that it works, so it is still to be told. */
	assert_in_range(again - 60 * HF_NS_PER_S, began, hf_now());
}

static void a_failed_write_is_made_again_without_a_commit(void **state)
{
	struct rig rig = { 0 };

	open_rig(&rig, LINE "address = %QX0.0\n");
	world.broken = true;
	world.bit = true;
	hf_outputs_wake(&rig.io);
	expect_news(&rig, false);
	world.broken = false;
	expect_news(&rig, true);
	assert_true(world.level);
	assert_int_equal(world.entries, 2);
	close_rig(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_failing_input_is_false_and_does_not_flood_the_log),
		cmocka_unit_test(a_failed_write_is_made_again_without_a_commit),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
