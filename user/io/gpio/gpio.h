/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The GPIO driver, which connects bits of %I and %Q to the lines of GPIO chips. Only hf_gpio_driver
 * is for use outside this folder.
 *
 * The main thread opens the driver, reports on it and closes it. The inputs have one thread and the
 * outputs another, so that neither delays the other. There is no lock: the members that those
 * threads share with the main thread are atomic. The driver owns struct hf_gpio and the chips. It
 * borrows the settings, which outlive it.
 */
#ifndef HF_IO_GPIO_GPIO_H
#define HF_IO_GPIO_GPIO_H

#include <stdatomic.h>

#include "app/types/address.h"
#include "base/rate_limit.h"
#include "io/driver.h"
#include "io/gpio/chip.h"
#include "io/gpio/debounce.h"

#define HF_GPIO_LINES_MAX 256
#define HF_GPIO_NO_OFFSET (-1)
/* The interval at which a line is tried again after an access has failed. */
#define HF_GPIO_RETRY (100 * HF_NS_PER_MS)

/* The keys of one [gpio.NAME] section. docs/reference/gpio.md describes them. */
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
	unsigned int cell; /* index into the bank's ranges; several outputs may share one */

	/* Once the bank's thread runs, only that thread writes these. */
	atomic_bool value; /* the value in the process image, to which 'invert' does not apply */
	atomic_uint changes;
	atomic_uint errors;
	atomic_int error; /* the result of the last access: 0 or a negative errno */
	_Atomic int64_t poll; /* the polling interval in ns, or 0 if the input has an interrupt */
	int64_t sample_at; /* when the input is read next, even without an edge */
	struct hf_debounce filter;

	/* Only the main thread uses these. */
	int logged_error;
	struct hf_rate_limit log_limit;
};

/* A bank is all the inputs or all the outputs, by ascending address, with their thread. */
struct hf_gpio_bank {
	struct hf_gpio_line *lines;
	size_t count;
	struct hf_range ranges[HF_GPIO_LINES_MAX];
	size_t range_count;
	pthread_t thread;
	bool started;
};

struct hf_gpio {
	struct hf_driver driver; /* its fd becomes readable when a line's error changes */
	struct hf_io *io;
	int quit_fd; /* an eventfd that ends both threads */
	int commit_fd; /* from hf_io_subscribe() */
	struct hf_gpio_bank inputs, outputs;
	size_t count;
	struct hf_gpio_line lines[HF_GPIO_LINES_MAX];
};

extern const struct hf_driver_ops hf_gpio_driver;

/* A bank's thread records the result of each access with this. The main thread logs changes. */
void hf_gpio_record_result(struct hf_gpio *gpio, struct hf_gpio_line *line, int err);

/* Finds the line that @line's settings name, and opens its chip without changing any line. */
int hf_gpio_find(struct hf_gpio_line *line, struct hf_error *error);

/* The main thread requests each line from the kernel with these, before the threads start. */
int hf_gpio_request_input(struct hf_gpio_line *line);
int hf_gpio_request_output(struct hf_gpio_line *line);

/* Commits the values of all inputs to the process image. */
void hf_gpio_put_inputs(struct hf_gpio *gpio);

/* The two banks' threads. @argument is the struct hf_gpio. */
void *hf_gpio_input_thread(void *argument);
void *hf_gpio_output_thread(void *argument);

#endif
