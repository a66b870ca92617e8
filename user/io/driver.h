/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A driver connects the controller to the outside. It is open from before the first program comes
 * up until after the last has stopped, so its connections outlive a load and a change. The main
 * thread makes all these calls, and none of them may wait for the outside, except close for a
 * moment.
 */
#ifndef HF_IO_DRIVER_H
#define HF_IO_DRIVER_H

#include <jansson.h>

#include "config/settings.h"
#include "io/io.h"

struct hf_controller;

struct hf_driver {
	const struct hf_driver_ops *ops; /* set by the caller of open */
	int fd; /* attend is called when this is readable; -1 for none */
};

struct hf_driver_context {
	struct hf_io *io;
	const struct hf_settings *settings;
	struct hf_controller *controller; /* for the main thread alone */
};

struct hf_driver_ops {
	const char *name; /* its key under "io" in the status */
	const struct hf_section *sections; /* of the settings file */

	/*
	 * Leaves *@driver NULL if the settings do not ask for it. If it is set, close follows,
	 * after a failure too. A failure ends the daemon, so a peer that is away is none.
	 */
	int (*open)(const struct hf_driver_context *context, struct hf_driver **driver,
		    struct hf_error *error);
	/* Optional. Called on every turn of the main loop; returns when it must be called again. */
	int64_t (*poll)(struct hf_driver *driver);
	/* An array with an object for each thing: "name", "ok", "detail" in words, and counters. */
	json_t *(*status)(struct hf_driver *driver);
	/* The outputs are no longer live, and writes fail. Safe values go out before it returns. */
	void (*close)(struct hf_driver *driver);
};

#define HF_DRIVERS_MAX 8

/* drivers.c. NULL ends it. */
extern const struct hf_driver_ops *const hf_drivers[];

#endif
