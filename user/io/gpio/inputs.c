// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The inputs. An edge is only the cue to read the level, so a lost or late one leaves no wrong
 * value behind. The thread outranks the tasks, and therefore rests in proportion to its work:
 * however an input chatters, they keep nine tenths of the CPU.
 */
#include <poll.h>

#include "base/macros.h"
#include "io/gpio/gpio.h"

#define DEFAULT_POLL  (5 * HF_NS_PER_MS)
#define REST_PER_WORK 9
/* Interrupts count as the work of whoever runs, and a burst of them must not blind us for long. */
#define REST_MAX (200 * HF_NS_PER_MS)

int hf_gpio_request_input(struct hf_gpio_line *line)
{
	const struct hf_gpio_settings *settings = line->settings;
	struct hf_gpio_request request = { line->offset, HF_GPIO_EDGES, .bias = settings->bias };
	int level;

	/* The errno for a line with no interrupt depends on the ABI and on the chip. */
	if (settings->poll || hf_gpio_request(line->chip, &request)) {
		int err;

		request.mode = HF_GPIO_INPUT;
		err = hf_gpio_request(line->chip, &request);
		if (err)
			return err;
		line->poll = settings->poll ? settings->poll : DEFAULT_POLL;
	}
	level = hf_gpio_get(line->chip);
	if (level < 0)
		return level;
	/* The first scan must not see a closed contact as open for the time of its debounce. */
	line->value = level != settings->invert;
	line->filter = (struct hf_debounce){ settings->debounce, 0, line->value, line->value };
	return 0;
}

void hf_gpio_put_inputs(struct hf_gpio *gpio)
{
	const struct hf_gpio_bank *bank = &gpio->inputs;
	uint8_t values[HF_GPIO_LINES_MAX];

	for (size_t i = 0; i < bank->count; i++)
		values[i] = bank->lines[i].value;
	hf_io_put_inputs(gpio->io, bank->ranges, bank->range_count, values);
}

/* Returns whether the value has changed. */
static bool sample(struct hf_gpio *gpio, struct hf_gpio_line *line, bool moved)
{
	int64_t now, next;
	int level;

	if (moved && hf_gpio_drop_edges(line->chip))
		line->poll = DEFAULT_POLL;
	level = hf_gpio_get(line->chip);
	now = hf_now();
	hf_gpio_note(gpio, line, MIN(level, 0));
	hf_debounce_sample(&line->filter, level >= 0 && level != line->settings->invert, moved,
			   now);

	/* On a grid, so that lines with the same interval share a wake-up. */
	next = line->poll ? (now / line->poll + 1) * line->poll : HF_FOREVER;
	if (level < 0)
		next = MIN(next, now + HF_GPIO_RETRY);
	line->sample_at = MIN(next, hf_debounce_due(&line->filter));

	if (line->value == line->filter.value)
		return false;
	line->value = line->filter.value;
	line->changes++;
	return true;
}

/* Returns when a line is next due, whatever its edges. */
static int64_t sample_all(struct hf_gpio *gpio, struct pollfd *edges)
{
	int64_t now = hf_now(), until = HF_FOREVER;
	bool changed = false;

	for (size_t i = 0; i < gpio->inputs.count; i++) {
		struct hf_gpio_line *line = &gpio->inputs.lines[i];

		if (edges[i].revents || line->sample_at <= now)
			changed |= sample(gpio, line, edges[i].revents);
		edges[i] =
			(struct pollfd){ line->poll ? -1 : hf_gpio_edge_fd(line->chip), POLLIN, 0 };
		until = MIN(until, line->sample_at);
	}
	if (changed)
		hf_gpio_put_inputs(gpio);
	return until;
}

void *hf_gpio_sense(void *argument)
{
	struct hf_gpio *gpio = argument;
	struct pollfd fds[1 + HF_GPIO_LINES_MAX] = { { gpio->quit_fd, POLLIN, 0 } };
	int64_t paid = hf_clock_read(CLOCK_THREAD_CPUTIME_ID);

	while (!fds[0].revents) {
		int64_t until = sample_all(gpio, fds + 1);
		int64_t worked = hf_clock_read(CLOCK_THREAD_CPUTIME_ID);
		int64_t rested = hf_now() + MIN((worked - paid) * REST_PER_WORK, REST_MAX);

		paid = worked;
		hf_io_wait(fds, 1, rested);
		hf_io_wait(fds, 1 + gpio->inputs.count, until);
	}
	return NULL;
}
