// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The implementation of chip.h for libgpiod 1.6. */
#include <gpiod.h>
#include <stdlib.h>

#include "base/error.h"
#include "io/gpio/chip.h"

/* <gpiod.h> has no version number, but only version 1 defines this macro. */
#ifdef GPIOD_LINE_BULK_MAX_LINES

struct hf_gpio_chip {
	struct gpiod_chip *chip;
	struct gpiod_line *line;
};

int hf_gpio_open(const char *path, struct hf_gpio_chip **chip, struct hf_gpio_chip_info *info)
{
	struct hf_gpio_chip *new = calloc(1, sizeof(*new));

	*chip = new;
	if (!new)
		return -ENOMEM;
	new->chip = gpiod_chip_open(path);
	if (!new->chip)
		return hf_errno();
	hf_gpio_copy_name(info->name, gpiod_chip_name(new->chip));
	hf_gpio_copy_name(info->label, gpiod_chip_label(new->chip));
	info->line_count = gpiod_chip_num_lines(new->chip);
	return 0;
}

void hf_gpio_close(struct hf_gpio_chip *chip)
{
	if (chip && chip->chip)
		gpiod_chip_close(chip->chip);
	free(chip);
}

int hf_gpio_describe(struct hf_gpio_chip *chip, unsigned int offset, struct hf_gpio_line_info *info)
{
	struct gpiod_line *line = gpiod_chip_get_line(chip->chip, offset);

	if (!line)
		return hf_errno();
	hf_gpio_copy_name(info->name, gpiod_line_name(line));
	hf_gpio_copy_name(info->consumer, gpiod_line_consumer(line));
	info->used = gpiod_line_is_used(line);
	return 0;
}

int hf_gpio_request(struct hf_gpio_chip *chip, const struct hf_gpio_request *request)
{
	static const int types[] = {
		[HF_GPIO_INPUT] = GPIOD_LINE_REQUEST_DIRECTION_INPUT,
		[HF_GPIO_EDGES] = GPIOD_LINE_REQUEST_EVENT_BOTH_EDGES,
		[HF_GPIO_OUTPUT] = GPIOD_LINE_REQUEST_DIRECTION_OUTPUT,
	};
	static const int biases[] = {
		[HF_GPIO_BIAS_DISABLED] = GPIOD_LINE_REQUEST_FLAG_BIAS_DISABLE,
		[HF_GPIO_PULL_UP] = GPIOD_LINE_REQUEST_FLAG_BIAS_PULL_UP,
		[HF_GPIO_PULL_DOWN] = GPIOD_LINE_REQUEST_FLAG_BIAS_PULL_DOWN,
	};
	static const int drives[] = {
		[HF_GPIO_OPEN_DRAIN] = GPIOD_LINE_REQUEST_FLAG_OPEN_DRAIN,
		[HF_GPIO_OPEN_SOURCE] = GPIOD_LINE_REQUEST_FLAG_OPEN_SOURCE,
	};
	const struct gpiod_line_request_config config = {
		.consumer = HF_GPIO_CONSUMER,
		.request_type = types[request->mode],
		.flags = biases[request->bias] | drives[request->drive],
	};

	chip->line = gpiod_chip_get_line(chip->chip, request->offset);
	if (!chip->line || gpiod_line_request(chip->line, &config, request->level))
		return hf_errno();
	return 0;
}

int hf_gpio_get(struct hf_gpio_chip *chip)
{
	int level = gpiod_line_get_value(chip->line);

	return level < 0 ? hf_errno() : level;
}

int hf_gpio_set(struct hf_gpio_chip *chip, bool level)
{
	return gpiod_line_set_value(chip->line, level) ? hf_errno() : 0;
}

int hf_gpio_edge_fd(struct hf_gpio_chip *chip)
{
	return gpiod_line_event_get_fd(chip->line);
}

int hf_gpio_discard_edges(struct hf_gpio_chip *chip)
{
	struct gpiod_line_event edges[HF_GPIO_EDGES_MAX];

	if (gpiod_line_event_read_multiple(chip->line, edges, HF_GPIO_EDGES_MAX) < 0)
		return hf_errno();
	return 0;
}

#endif
