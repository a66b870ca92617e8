// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The main thread's part of the GPIO driver: it checks the settings, requests and releases the
 * lines, starts the two threads, and reports each line's status and errors.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/assert.h"
#include "base/macros.h"
#include "io/gpio/gpio.h"

#define AT(field) offsetof(struct hf_gpio_settings, field)

static const char *const biases[] = {
	[HF_GPIO_BIAS_AS_IS] = "as-is",
	[HF_GPIO_BIAS_DISABLED] = "disabled",
	[HF_GPIO_PULL_UP] = "pull-up",
	[HF_GPIO_PULL_DOWN] = "pull-down",
	NULL,
};

static const char *const drives[] = {
	[HF_GPIO_PUSH_PULL] = "push-pull",
	[HF_GPIO_OPEN_DRAIN] = "open-drain",
	[HF_GPIO_OPEN_SOURCE] = "open-source",
	NULL,
};

static const struct hf_key keys[] = {
	{ "address", HF_KEY_CUSTOM, .offset = AT(address), .parse = hf_address_parse_key },
	{ "line", HF_KEY_TEXT, .offset = AT(line) },
	{ "chip", HF_KEY_TEXT, .offset = AT(chip) },
	{ "offset", HF_KEY_INTEGER, AT(offset), .max = UINT16_MAX },
	{ "invert", HF_KEY_BOOLEAN, .offset = AT(invert) },
	{ "bias", HF_KEY_CHOICE, AT(bias), .choices = biases },
	{ "debounce", HF_KEY_DURATION, AT(debounce), .max = 3600 * HF_NS_PER_S },
	{ "poll", HF_KEY_DURATION, AT(poll), .min = 100 * HF_NS_PER_US, .max = 60 * HF_NS_PER_S },
	{ "drive", HF_KEY_CHOICE, AT(drive), .choices = drives },
	{ "safe", HF_KEY_BOOLEAN, .offset = AT(safe) },
	{ 0 },
};

static const struct hf_gpio_settings defaults = { .offset = HF_GPIO_NO_OFFSET };

static const struct hf_section sections[] = {
	{ "gpio", true, keys, sizeof(defaults), &defaults },
	{ 0 },
};

static bool is_bit_of(const struct hf_gpio_settings *settings, enum hf_zone zone)
{
	return settings->address.offset - hf_image_offset(zone, 0, 0) < HF_IMAGE_CELLS;
}

/* Returns a message that says what is wrong with the section, or NULL. */
static const char *check_settings(const struct hf_gpio_settings *settings)
{
	bool input = is_bit_of(settings, HF_ZONE_I), output = is_bit_of(settings, HF_ZONE_Q);
	bool by_offset = settings->offset != HF_GPIO_NO_OFFSET;

	if (!input && !output)
		return "it needs an 'address' that is an input or output bit, such as %IX0.0 or %QX0.0";
	if (settings->line ? by_offset : !by_offset || !settings->chip)
		return "it needs either a 'line' by name, or a 'chip' and an 'offset'";
	if (input && (settings->drive || settings->safe))
		return "'drive' and 'safe' are for outputs, and its address is an input";
	if (output && (settings->debounce || settings->poll))
		return "'debounce' and 'poll' are for inputs, and its address is an output";
	return NULL;
}

/* Inserts a line in the order of addresses, which puts all the inputs before the outputs. */
static int add_line(struct hf_gpio *gpio, const struct hf_stanza *stanza, struct hf_error *error)
{
	const struct hf_gpio_settings *settings = stanza->values;
	const char *problem = check_settings(settings);
	struct hf_gpio_line *line = &gpio->lines[gpio->count];

	if (problem)
		return hf_fail(error, -EINVAL, "%s", problem);
	if (gpio->count == HF_GPIO_LINES_MAX)
		return hf_fail(error, -E2BIG, "there can be at most %d GPIO lines",
			       HF_GPIO_LINES_MAX);
	for (; line > gpio->lines && line[-1].settings->address.offset > settings->address.offset;
	     line--)
		*line = line[-1];
	*line = (struct hf_gpio_line){ .stanza = stanza, .settings = settings };
	gpio->count++;
	return hf_io_claim(gpio->io, settings->address.offset, 1, stanza->title, error);
}

static void add_to_bank(struct hf_gpio_bank *bank, struct hf_gpio_line *line)
{
	uint32_t offset = line->settings->address.offset;

	if (!bank->count++)
		bank->lines = line;
	HF_ASSERT(line == &bank->lines[bank->count - 1]);
	if (!bank->range_count || bank->ranges[bank->range_count - 1].offset != offset)
		bank->ranges[bank->range_count++] = (struct hf_range){ offset, 1 };
	line->cell = (unsigned int)bank->range_count - 1;
}

static int find_line(struct hf_gpio *gpio, struct hf_gpio_line *line, struct hf_error *error)
{
	struct hf_gpio_line_info info;
	int err = hf_gpio_find(line, error);

	if (err)
		return err;
	for (const struct hf_gpio_line *other = gpio->lines; other < line; other++)
		if (other->offset == line->offset && !strcmp(other->chip_name, line->chip_name))
			return hf_fail(error, -EBUSY, "[%s] has %s line %u too",
				       other->stanza->title, line->chip_name, line->offset);
	if (!hf_gpio_describe(line->chip, line->offset, &info) && info.used)
		return hf_fail(error, -EBUSY, "%s line %u is in use by '%s'", line->chip_name,
			       line->offset, *info.consumer ? info.consumer : "the kernel");
	return 0;
}

static int request_line(struct hf_gpio *gpio, struct hf_gpio_line *line, struct hf_error *error)
{
	bool input = is_bit_of(line->settings, HF_ZONE_I);
	int err = input ? hf_gpio_request_input(line) : hf_gpio_request_output(line);

	if (err)
		return hf_fail(error, err, "cannot use %s line %u as an %s: %s", line->chip_name,
			       line->offset, input ? "input" : "output", strerror(-err));
	add_to_bank(input ? &gpio->inputs : &gpio->outputs, line);
	return 0;
}

static int start_bank(struct hf_gpio *gpio, struct hf_gpio_bank *bank, const char *name,
		      void *(*main)(void *), struct hf_error *error)
{
	int err = hf_io_thread(gpio->io, &bank->thread, name, HF_IO_URGENT, main, gpio);

	bank->started = !err;
	return err ? hf_fail(error, err, "cannot start a thread for GPIO: %s", strerror(-err)) : 0;
}

static int start(struct hf_gpio *gpio, struct hf_error *error)
{
	gpio->driver.fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	gpio->quit_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (gpio->driver.fd < 0 || gpio->quit_fd < 0)
		return hf_fail_errno(error, "cannot wait for GPIO");
	if (gpio->inputs.count) {
		int err;

		hf_gpio_put_inputs(gpio);
		err = start_bank(gpio, &gpio->inputs, "gpio-in", hf_gpio_input_thread, error);
		if (err)
			return err;
	}
	if (!gpio->outputs.count)
		return 0;
	gpio->commit_fd = hf_io_subscribe(gpio->io, error);
	if (gpio->commit_fd < 0)
		return gpio->commit_fd;
	return start_bank(gpio, &gpio->outputs, "gpio-out", hf_gpio_output_thread, error);
}

static int gpio_open(const struct hf_driver_context *context, struct hf_driver **driver,
		     struct hf_error *error)
{
	const struct hf_settings *settings = context->settings;
	struct hf_gpio *gpio;
	int err;

	if (!hf_stanza_find(settings->stanzas, sections, NULL))
		return 0;
	gpio = calloc(1, sizeof(*gpio));
	if (!gpio)
		return hf_fail_memory(error);
	gpio->io = context->io;
	gpio->driver.fd = -1;
	gpio->quit_fd = -1;
	*driver = &gpio->driver;

	hf_for_each_stanza(stanza, settings->stanzas, sections) {
		err = add_line(gpio, stanza, error);
		if (err)
			return hf_settings_blame(settings, stanza, err, error);
	}
	/* All lines are found before any is requested, so that a wrong setting drives no line. */
	for (int pass = 0; pass < 2; pass++)
		for (struct hf_gpio_line *line = gpio->lines; line < gpio->lines + gpio->count;
		     line++) {
			err = pass ? request_line(gpio, line, error) : find_line(gpio, line, error);
			if (err)
				return hf_settings_blame(settings, line->stanza, err, error);
		}
	return start(gpio, error);
}

static void gpio_close(struct hf_driver *driver)
{
	struct hf_gpio *gpio = (struct hf_gpio *)driver;

	if (gpio->quit_fd >= 0) {
		eventfd_write(gpio->quit_fd, 1);
		if (gpio->outputs.started)
			pthread_join(gpio->outputs.thread, NULL);
		if (gpio->inputs.started)
			pthread_join(gpio->inputs.thread, NULL);
		close(gpio->quit_fd);
	}
	if (driver->fd >= 0)
		close(driver->fd);
	for (size_t i = 0; i < gpio->count; i++)
		hf_gpio_close(gpio->lines[i].chip);
	free(gpio);
}

void hf_gpio_record_result(struct hf_gpio *gpio, struct hf_gpio_line *line, int err)
{
	if (err)
		line->errors++;
	if (atomic_exchange(&line->error, err) != err)
		eventfd_write(gpio->driver.fd, 1);
}

/* Logs a change of the line's error. If the rate limit refuses, returns when to try again. */
static int64_t log_line(struct hf_io *io, struct hf_gpio_line *line)
{
	int err = line->error;

	HF_ASSERT_MAIN_THREAD();
	if (err == line->logged_error)
		return HF_FOREVER;
	if (!hf_rate_limit_take(&line->log_limit, HF_RATE_CONDITION, hf_now()))
		return line->log_limit.refill_at;
	hf_io_log(io, "io", "[%s]: %s line %u %s%s", line->stanza->title, line->chip_name,
		  line->offset, err ? "has failed: " : "works again", err ? strerror(-err) : "");
	line->logged_error = err;
	return HF_FOREVER;
}

static int64_t gpio_poll(struct hf_driver *driver)
{
	struct hf_gpio *gpio = (struct hf_gpio *)driver;
	int64_t until = HF_FOREVER;
	eventfd_t events;

	eventfd_read(driver->fd, &events);
	for (size_t i = 0; i < gpio->count; i++) {
		int64_t next = log_line(gpio->io, &gpio->lines[i]);

		until = MIN(until, next);
	}
	return until;
}

static json_t *line_status(const struct hf_gpio_line *line)
{
	char address[HF_ADDRESS_SIZE], interval[HF_DURATION_SIZE];
	int64_t poll = line->poll;
	bool value = line->value;
	int err = line->error;
	json_t *detail;

	hf_address_format(line->settings->address.offset, address);
	detail = json_sprintf("%s, %s line %u%s%s: %s", address, line->chip_name, line->offset,
			      poll ? ", polled every " : "",
			      poll ? hf_duration_format(poll, interval) : "",
			      err   ? strerror(-err) :
			      value ? "TRUE" :
				      "FALSE");
	return json_pack("{s:s, s:b, s:o, s:s, s:b, s:I, s:I}", "name", line->stanza->name, "ok",
			 !err, "detail", detail, "address", address, "value", value, "changes",
			 (json_int_t)line->changes, "errors", (json_int_t)line->errors);
}

static json_t *gpio_status(struct hf_driver *driver)
{
	const struct hf_gpio *gpio = (struct hf_gpio *)driver;
	json_t *lines = json_array();

	for (size_t i = 0; i < gpio->count; i++)
		json_array_append_new(lines, line_status(&gpio->lines[i]));
	return lines;
}

const struct hf_driver_ops hf_gpio_driver = {
	.name = "gpio",
	.sections = sections,
	.open = gpio_open,
	.poll = gpio_poll,
	.status = gpio_status,
	.close = gpio_close,
};
