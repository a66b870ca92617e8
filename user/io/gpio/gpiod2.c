// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The implementation of chip.h for libgpiod 2. */
#include <gpiod.h>
#include <stdlib.h>

#include "base/error.h"
#include "io/gpio/chip.h"

/* <gpiod.h> has no version number, but only version 1 defines this macro. */
#ifndef GPIOD_LINE_BULK_MAX_LINES

struct hf_gpio_chip {
	struct gpiod_chip *chip;
	struct gpiod_line_request *request;
	struct gpiod_edge_event_buffer *edges;
	unsigned int offset;
};

int hf_gpio_open(const char *path, struct hf_gpio_chip **chip, struct hf_gpio_chip_info *info)
{
	struct hf_gpio_chip *new = calloc(1, sizeof(*new));
	struct gpiod_chip_info *found;

	*chip = new;
	if (!new)
		return -ENOMEM;
	new->chip = gpiod_chip_open(path);
	found = new->chip ? gpiod_chip_get_info(new->chip) : NULL;
	if (!found)
		return hf_errno();
	hf_gpio_copy_name(info->name, gpiod_chip_info_get_name(found));
	hf_gpio_copy_name(info->label, gpiod_chip_info_get_label(found));
	info->line_count = (unsigned int)gpiod_chip_info_get_num_lines(found);
	gpiod_chip_info_free(found);
	return 0;
}

void hf_gpio_close(struct hf_gpio_chip *chip)
{
	if (!chip)
		return;
	gpiod_edge_event_buffer_free(chip->edges);
	gpiod_line_request_release(chip->request);
	gpiod_chip_close(chip->chip);
	free(chip);
}

int hf_gpio_describe(struct hf_gpio_chip *chip, unsigned int offset, struct hf_gpio_line_info *info)
{
	struct gpiod_line_info *found = gpiod_chip_get_line_info(chip->chip, offset);

	if (!found)
		return hf_errno();
	hf_gpio_copy_name(info->name, gpiod_line_info_get_name(found));
	hf_gpio_copy_name(info->consumer, gpiod_line_info_get_consumer(found));
	info->used = gpiod_line_info_is_used(found);
	gpiod_line_info_free(found);
	return 0;
}

static enum gpiod_line_value value_of(bool level)
{
	return level ? GPIOD_LINE_VALUE_ACTIVE : GPIOD_LINE_VALUE_INACTIVE;
}

static int configure(struct gpiod_line_config *config, struct gpiod_line_settings *settings,
		     const struct hf_gpio_request *request)
{
	static const enum gpiod_line_bias biases[] = {
		[HF_GPIO_BIAS_AS_IS] = GPIOD_LINE_BIAS_AS_IS,
		[HF_GPIO_BIAS_DISABLED] = GPIOD_LINE_BIAS_DISABLED,
		[HF_GPIO_PULL_UP] = GPIOD_LINE_BIAS_PULL_UP,
		[HF_GPIO_PULL_DOWN] = GPIOD_LINE_BIAS_PULL_DOWN,
	};
	static const enum gpiod_line_drive drives[] = {
		[HF_GPIO_PUSH_PULL] = GPIOD_LINE_DRIVE_PUSH_PULL,
		[HF_GPIO_OPEN_DRAIN] = GPIOD_LINE_DRIVE_OPEN_DRAIN,
		[HF_GPIO_OPEN_SOURCE] = GPIOD_LINE_DRIVE_OPEN_SOURCE,
	};
	bool output = request->mode == HF_GPIO_OUTPUT, edges = request->mode == HF_GPIO_EDGES;

	if (gpiod_line_settings_set_direction(settings, output ? GPIOD_LINE_DIRECTION_OUTPUT :
								 GPIOD_LINE_DIRECTION_INPUT) ||
	    gpiod_line_settings_set_edge_detection(settings, edges ? GPIOD_LINE_EDGE_BOTH :
								     GPIOD_LINE_EDGE_NONE) ||
	    gpiod_line_settings_set_bias(settings, biases[request->bias]) ||
	    gpiod_line_settings_set_drive(settings, drives[request->drive]) ||
	    gpiod_line_settings_set_output_value(settings, value_of(request->level)) ||
	    gpiod_line_config_add_line_settings(config, &request->offset, 1, settings))
		return hf_errno();
	return 0;
}

int hf_gpio_request(struct hf_gpio_chip *chip, const struct hf_gpio_request *request)
{
	struct gpiod_request_config *owner = gpiod_request_config_new();
	struct gpiod_line_settings *settings = gpiod_line_settings_new();
	struct gpiod_line_config *config = gpiod_line_config_new();
	int err = owner && settings && config ? configure(config, settings, request) : -ENOMEM;

	if (!err && request->mode == HF_GPIO_EDGES && !chip->edges) {
		chip->edges = gpiod_edge_event_buffer_new(HF_GPIO_EDGES_MAX);
		err = chip->edges ? 0 : -ENOMEM;
	}
	if (!err) {
		gpiod_request_config_set_consumer(owner, HF_GPIO_CONSUMER);
		chip->offset = request->offset;
		chip->request = gpiod_chip_request_lines(chip->chip, owner, config);
		err = chip->request ? 0 : hf_errno();
	}
	gpiod_line_config_free(config);
	gpiod_line_settings_free(settings);
	gpiod_request_config_free(owner);
	return err;
}

int hf_gpio_get(struct hf_gpio_chip *chip)
{
	enum gpiod_line_value value = gpiod_line_request_get_value(chip->request, chip->offset);

	return value == GPIOD_LINE_VALUE_ERROR ? hf_errno() : value == GPIOD_LINE_VALUE_ACTIVE;
}

int hf_gpio_set(struct hf_gpio_chip *chip, bool level)
{
	if (gpiod_line_request_set_value(chip->request, chip->offset, value_of(level)))
		return hf_errno();
	return 0;
}

int hf_gpio_edge_fd(struct hf_gpio_chip *chip)
{
	return gpiod_line_request_get_fd(chip->request);
}

int hf_gpio_discard_edges(struct hf_gpio_chip *chip)
{
	if (gpiod_line_request_read_edge_events(chip->request, chip->edges, HF_GPIO_EDGES_MAX) < 0)
		return hf_errno();
	return 0;
}

#endif
