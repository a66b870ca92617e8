// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The GPIO input thread. An edge event only prompts it to read the line's level, so a lost or late
 * event cannot leave a wrong value. A line without an interrupt is polled.
 *
 * The thread has a higher priority than the tasks. It therefore sleeps in proportion to the CPU
 * time that it uses, so that the tasks keep nine tenths of the CPU however an input chatters.
 */
#include <poll.h>

#include "base/assert.h"
#include "base/macros.h"
#include "io/gpio/gpio.h"

#define DEFAULT_POLL (5 * HF_NS_PER_MS)
#define SLEEP_FACTOR 9
/*
 * The time of interrupts is charged to the thread that they interrupt. This limit keeps a burst of
 * them from suspending the inputs for long.
 */
#define SLEEP_MAX (200 * HF_NS_PER_MS)

int hf_gpio_request_input(struct hf_gpio_line *line)
{
	const struct hf_gpio_settings *settings = line->settings;
	struct hf_gpio_request request = { line->offset, HF_GPIO_EDGES, .bias = settings->bias };
	int level;

	/* Any failure leads to polling, as the errno for a missing interrupt varies. */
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
	/* The filter starts settled, so that the first scan sees a closed contact as closed. */
	line->value = level != settings->invert;
	line->filter = (struct hf_debounce){ settings->debounce, 0, line->value, line->value };
	return 0;
}

void hf_gpio_put_inputs(struct hf_gpio *gpio)
{
	const struct hf_gpio_bank *bank = &gpio->inputs;
	uint8_t values[HF_GPIO_LINES_MAX];

	/* No two inputs share an address, so each line has a range of its own. */
	HF_ASSERT(bank->range_count == bank->count);
	for (size_t i = 0; i < bank->count; i++)
		values[i] = bank->lines[i].value;
	hf_io_put_inputs(gpio->io, bank->ranges, bank->range_count, values);
}

/* Reads one line, which counts as FALSE while it fails. Returns whether its value has changed. */
static bool sample(struct hf_gpio *gpio, struct hf_gpio_line *line, bool had_edges)
{
	int64_t now, next;
	int level;

	if (had_edges && hf_gpio_discard_edges(line->chip))
		line->poll = DEFAULT_POLL;
	level = hf_gpio_get(line->chip);
	now = hf_now();
	hf_gpio_record_result(gpio, line, MIN(level, 0));
	hf_debounce_sample(&line->filter, level >= 0 && level != line->settings->invert, had_edges,
			   now);

	/* Polls fall on multiples of the interval, so that lines can share a wake-up. */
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

/*
 * Reads the lines that have edge events or are due, and prepares @edges for the next wait. Returns
 * when the next line is due.
 */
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

void *hf_gpio_input_thread(void *argument)
{
	struct hf_gpio *gpio = argument;
	struct pollfd fds[1 + HF_GPIO_LINES_MAX] = { { gpio->quit_fd, POLLIN, 0 } };
	int64_t cpu_before = hf_clock_read(CLOCK_THREAD_CPUTIME_ID);

	while (!fds[0].revents) {
		int64_t until = sample_all(gpio, fds + 1);
		int64_t cpu_now = hf_clock_read(CLOCK_THREAD_CPUTIME_ID);
		int64_t resume_at =
			hf_now() + MIN((cpu_now - cpu_before) * SLEEP_FACTOR, SLEEP_MAX);

		cpu_before = cpu_now;
		hf_io_wait(fds, 1, resume_at);
		hf_io_wait(fds, 1 + gpio->inputs.count, until);
	}
	return NULL;
}
