// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The GPIO output thread. Each commit wakes it, and it has a higher priority than the tasks, so it
 * has written one scan's outputs before the next scan begins.
 */
#include <poll.h>
#include <sys/eventfd.h>

#include "base/macros.h"
#include "io/gpio/gpio.h"

int hf_gpio_request_output(struct hf_gpio_line *line)
{
	const struct hf_gpio_settings *settings = line->settings;
	const struct hf_gpio_request request = { line->offset, HF_GPIO_OUTPUT, settings->bias,
						 settings->drive,
						 settings->safe != settings->invert };

	line->value = settings->safe;
	return hf_gpio_request(line->chip, &request);
}

static int write_line(struct hf_gpio *gpio, struct hf_gpio_line *line, bool value)
{
	int err;

	if (value == line->value && !line->error)
		return 0;
	err = hf_gpio_set(line->chip, value != line->settings->invert);
	hf_gpio_record_result(gpio, line, err);
	if (!err && value != line->value) {
		line->value = value;
		line->changes++;
	}
	return err;
}

/*
 * Writes @cells to the lines, or the safe values if @cells is NULL. Lines are switched off before
 * others are switched on, so two that are never on in the same scan are never on together. Returns
 * whether every line was written.
 */
static bool write_all(struct hf_gpio *gpio, const uint8_t *cells)
{
	bool done = true;

	for (int on = 0; on <= 1; on++) {
		for (size_t i = 0; i < gpio->outputs.count; i++) {
			struct hf_gpio_line *line = &gpio->outputs.lines[i];
			bool value = cells ? cells[line->cell] : line->settings->safe;

			/* A chip on a bus is slow, so the controller may stop meanwhile. */
			if (cells && hf_io_outputs(gpio->io) != HF_OUTPUTS_LIVE)
				return false;
			if (value == on && write_line(gpio, line, value))
				done = false;
		}
	}
	return done;
}

/* The lines belong to this board alone, so a standby also drives them, to their safe values. */
static bool update_outputs(struct hf_gpio *gpio)
{
	const struct hf_gpio_bank *bank = &gpio->outputs;
	uint8_t cells[HF_GPIO_LINES_MAX];
	enum hf_outputs state = hf_io_get_outputs(gpio->io, bank->ranges, bank->range_count, cells);

	return write_all(gpio, state == HF_OUTPUTS_LIVE ? cells : NULL);
}

void *hf_gpio_output_thread(void *argument)
{
	struct hf_gpio *gpio = argument;
	struct pollfd fds[] = { { gpio->quit_fd, POLLIN, 0 }, { gpio->commit_fd, POLLIN, 0 } };

	while (!fds[0].revents) {
		eventfd_t commits;

		eventfd_read(gpio->commit_fd, &commits);
		poll(fds, HF_COUNT(fds), update_outputs(gpio) ? -1 : HF_GPIO_RETRY / HF_NS_PER_MS);
	}
	write_all(gpio, NULL);
	return NULL;
}
