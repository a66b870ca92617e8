/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What the files of the GPIO driver share. */
#ifndef HF_IO_GPIO_GPIO_H
#define HF_IO_GPIO_GPIO_H

#include <stdatomic.h>

#include "app/values/address.h"
#include "base/rate_limit.h"
#include "io/driver.h"
#include "io/gpio/chip.h"
#include "io/gpio/debounce.h"

#define HF_GPIO_LINES_MAX 256
#define HF_GPIO_NO_OFFSET (-1)
/* How soon a line that has failed is tried again. */
#define HF_GPIO_RETRY (100 * HF_NS_PER_MS)

/* A [gpio.NAME] section. */
struct hf_gpio_settings {
	struct hf_address address;
	char *chip;
	char *line;
	int64_t offset;
	int64_t bias;
	int64_t drive;
	int64_t debounce;
	int64_t poll;
	bool invert;
	bool safe;
};

struct hf_gpio_line {
	const struct hf_stanza *stanza;
	const struct hf_gpio_settings *settings;
	struct hf_gpio_chip *chip;
	char chip_name[HF_GPIO_NAME_SIZE];
	unsigned int offset;
	unsigned int cell; /* its place in the bank's ranges, which outputs may share */

	/* The bank's thread writes these. */
	atomic_bool value; /* as the program has it, so before an output's inversion */
	atomic_uint changes;
	atomic_uint errors;
	atomic_int error; /* of the last access */
	_Atomic int64_t poll; /* 0 for an input whose interrupt works */
	int64_t sample_at;
	struct hf_debounce filter;

	/* The main thread's. */
	int logged_error;
	struct hf_rate_limit log_limit;
};

/* The inputs or the outputs, by ascending address. Each has a thread, so neither holds the other
 * up. */
struct hf_gpio_bank {
	struct hf_gpio_line *lines;
	size_t count;
	struct hf_range ranges[HF_GPIO_LINES_MAX];
	size_t range_count;
	pthread_t thread;
	bool started;
};

struct hf_gpio {
	struct hf_driver driver; /* its fd tells of a change in a line's error */
	struct hf_io *io;
	int quit_fd;
	int commit_fd;
	struct hf_gpio_bank inputs, outputs;
	size_t count;
	struct hf_gpio_line lines[HF_GPIO_LINES_MAX];
};

extern const struct hf_driver_ops hf_gpio_driver;

/* gpio.c. Records how an access went, and leaves the logging to the main thread. */
void hf_gpio_note(struct hf_gpio *gpio, struct hf_gpio_line *line, int err);

/* find.c. Opens the chip of the line that the settings mean, and changes nothing on it. */
int hf_gpio_find(struct hf_gpio_line *line, struct hf_error *error);

/*
 * sense.c, drive.c. The first of each requests a line. The second is the bank's thread, and takes
 * the struct hf_gpio.
 */
int hf_gpio_request_input(struct hf_gpio_line *line);
void *hf_gpio_sense(void *argument);
int hf_gpio_request_output(struct hf_gpio_line *line);
void *hf_gpio_drive(void *argument);

/* sense.c. Hands the inputs' values to the controller. */
void hf_gpio_put_inputs(struct hf_gpio *gpio);

#endif
