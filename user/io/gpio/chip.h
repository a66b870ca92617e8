/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * One interface over libgpiod 1.6 and libgpiod 2, which have hardly a call in common. gpiod1.c and
 * gpiod2.c implement it, and the one that does not match the installed header compiles to nothing.
 *
 * Levels here are electrical: true is high. The caller owns a chip from hf_gpio_open() until
 * hf_gpio_close(), and only one thread at a time may use it.
 */
#ifndef HF_IO_GPIO_CHIP_H
#define HF_IO_GPIO_CHIP_H

#include <stdbool.h>
#include <stdio.h>

#define HF_GPIO_CONSUMER  "holdfastd"
#define HF_GPIO_NAME_SIZE 32 /* the kernel's limit for a name or a label */
#define HF_GPIO_EDGES_MAX 16 /* how many edge events the kernel queues for a line */

enum hf_gpio_mode {
	HF_GPIO_INPUT,
	HF_GPIO_EDGES, /* an input with an interrupt */
	HF_GPIO_OUTPUT,
};

enum hf_gpio_bias {
	HF_GPIO_BIAS_AS_IS,
	HF_GPIO_BIAS_DISABLED,
	HF_GPIO_PULL_UP,
	HF_GPIO_PULL_DOWN,
};

enum hf_gpio_drive {
	HF_GPIO_PUSH_PULL,
	HF_GPIO_OPEN_DRAIN,
	HF_GPIO_OPEN_SOURCE,
};

struct hf_gpio_request {
	unsigned int offset;
	enum hf_gpio_mode mode;
	enum hf_gpio_bias bias;
	enum hf_gpio_drive drive;
	bool level; /* an output's initial level */
};

struct hf_gpio_chip_info {
	char name[HF_GPIO_NAME_SIZE];
	char label[HF_GPIO_NAME_SIZE];
	unsigned int line_count;
};

struct hf_gpio_line_info {
	char name[HF_GPIO_NAME_SIZE];
	char consumer[HF_GPIO_NAME_SIZE];
	bool used;
};

/* An open chip, and at most one line that is requested through it. */
struct hf_gpio_chip;

/* The caller must close *@chip if it is set, even after a failure. */
int hf_gpio_open(const char *path, struct hf_gpio_chip **chip, struct hf_gpio_chip_info *info);
/* Also releases the requested line. @chip may be NULL. */
void hf_gpio_close(struct hf_gpio_chip *chip);
int hf_gpio_describe(struct hf_gpio_chip *chip, unsigned int offset,
		     struct hf_gpio_line_info *info);
int hf_gpio_request(struct hf_gpio_chip *chip, const struct hf_gpio_request *request);

/* Returns the level, or a negative errno. */
int hf_gpio_get(struct hf_gpio_chip *chip);
int hf_gpio_set(struct hf_gpio_chip *chip, bool level);

/*
 * These are for a line in the mode HF_GPIO_EDGES. The descriptor is readable while edge events are
 * queued. hf_gpio_discard_edges() blocks if there are none.
 */
int hf_gpio_edge_fd(struct hf_gpio_chip *chip);
int hf_gpio_discard_edges(struct hf_gpio_chip *chip);

static inline void hf_gpio_copy_name(char to[HF_GPIO_NAME_SIZE], const char *name)
{
	snprintf(to, HF_GPIO_NAME_SIZE, "%s", name ? name : "");
}

#endif
