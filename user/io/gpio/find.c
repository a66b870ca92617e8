// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Finds the chip and the offset of the line that a [gpio.NAME] section means. A chip may be given
 * by its path, name, label or number, and a line by its name or offset.
 */
#include <glob.h>
#include <stdlib.h>
#include <string.h>

#include "io/gpio/gpio.h"

#define CHIP_PREFIX "gpiochip"

struct search {
	struct hf_gpio_line *line;
	bool chip_seen;
	struct hf_error *error;
};

static bool is_path(const char *chip)
{
	return chip && *chip == '/';
}

static bool matches_chip(const char *wanted, const struct hf_gpio_chip_info *info)
{
	return !wanted || is_path(wanted) || !strcmp(wanted, info->name) ||
	       !strcmp(wanted, info->label) || !strcmp(wanted, info->name + strlen(CHIP_PREFIX));
}

/*
 * A second match is an error: names and labels need not be unique, and a guess could drive the
 * wrong line.
 */
static int record_match(struct search *search, const char *chip_name, unsigned int offset)
{
	struct hf_gpio_line *line = search->line;

	if (*line->chip_name)
		return hf_fail(
			search->error, -EINVAL,
			"both %s line %u and %s line %u fit; give the chip's name and an offset",
			line->chip_name, line->offset, chip_name, offset);
	hf_gpio_copy_name(line->chip_name, chip_name);
	line->offset = offset;
	return 0;
}

static int search_lines(struct search *search, struct hf_gpio_chip *chip,
			const struct hf_gpio_chip_info *info)
{
	const struct hf_gpio_settings *settings = search->line->settings;
	int err = 0;

	search->chip_seen = true;
	if (!settings->line && settings->offset >= info->line_count)
		return hf_fail(search->error, -ENOENT, "%s has %u lines, so none at offset %lld",
			       info->name, info->line_count, (long long)settings->offset);
	if (!settings->line)
		return record_match(search, info->name, (unsigned int)settings->offset);

	for (unsigned int offset = 0; !err && offset < info->line_count; offset++) {
		struct hf_gpio_line_info found;

		err = hf_gpio_describe(chip, offset, &found);
		if (err)
			return hf_fail(search->error, err, "cannot list the lines of %s: %s",
				       info->name, strerror(-err));
		if (!strcmp(found.name, settings->line))
			err = record_match(search, info->name, offset);
	}
	return err;
}

/* Searches the chip at @path. Returns -EACCES if this process may not open it. */
static int search_chip(struct search *search, const char *path)
{
	struct hf_gpio_line *line = search->line;
	/* libgpiod 1.6 identifies a chip by its file's name, and would refuse a udev symlink. */
	char *target = realpath(path, NULL);
	struct hf_gpio_chip *chip = NULL;
	struct hf_gpio_chip_info info;
	int err = target ? hf_gpio_open(target, &chip, &info) : hf_errno();

	free(target);
	if (err)
		hf_error_set(search->error, "cannot open %s: %s", path,
			     err == -ENOTTY || err == -ENODEV ? "it is not a GPIO chip" :
								strerror(-err));
	else if (matches_chip(line->settings->chip, &info))
		err = search_lines(search, chip, &info);

	if (*line->chip_name && !line->chip)
		line->chip = chip;
	else
		hf_gpio_close(chip);
	return err;
}

/*
 * Searches every chip in /dev. A chip that may not be opened is an error only if no other has the
 * line.
 */
static int search_all(struct search *search)
{
	int err = 0, denied = 0;
	glob_t chips;

	if (glob("/dev/" CHIP_PREFIX "*", 0, NULL, &chips))
		err = hf_fail(search->error, -ENODEV, "there is no GPIO chip in /dev");
	for (size_t i = 0; !err && i < chips.gl_pathc; i++) {
		err = search_chip(search, chips.gl_pathv[i]);
		if (err == -EACCES) {
			denied = err;
			err = 0;
		}
	}
	globfree(&chips);
	return err || search->line->chip ? err : denied;
}

int hf_gpio_find(struct hf_gpio_line *line, struct hf_error *error)
{
	const struct hf_gpio_settings *settings = line->settings;
	struct search search = { .line = line, .error = error };
	int err = is_path(settings->chip) ? search_chip(&search, settings->chip) :
					    search_all(&search);

	if (err || line->chip)
		return err;
	if (!search.chip_seen)
		return hf_fail(error, -ENOENT, "no GPIO chip is called '%s'; gpiodetect lists them",
			       settings->chip);
	return hf_fail(error, -ENOENT, "no line of %s is called '%s'; gpioinfo lists them",
		       settings->chip ? settings->chip : "any GPIO chip", settings->line);
}
