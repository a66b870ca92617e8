/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The interface that a driver (in io/) or a service (in services/) implements. It is open from
 * before the first program is loaded until after the last has stopped, so its connections outlive a
 * load and a change. user/daemon/main.c has the list of them all.
 *
 * The main thread makes all these calls. None may wait for the outside, except close for a moment.
 */
#ifndef HF_IO_DRIVER_H
#define HF_IO_DRIVER_H

#include <jansson.h>

#include "base/loop.h"
#include "config/settings.h"
#include "io/io.h"

struct hf_controller;

/* This is the first member of a driver's own structure, which open makes and close frees. */
struct hf_driver {
	const struct hf_driver_ops *ops; /* set by the caller of open */
	int fd; /* the main loop takes a turn when this is readable; -1 for none */
	struct hf_source source; /* set by the caller of open */
};

/* All that these point to outlives the driver. */
struct hf_driver_context {
	struct hf_io *io;
	const struct hf_settings *settings;
	struct hf_controller *controller; /* only a service uses it, through runtime/controller.h */
};

struct hf_driver_ops {
	const char *name; /* its key under "io" in the status */
	const struct hf_section *sections; /* those that it has in the settings file */

	/*
	 * Leaves *@driver NULL if the settings do not ask for it. If it is set, close follows,
	 * after a failure too. A failure ends the daemon, so a peer that is away must not be one.
	 */
	int (*open)(const struct hf_driver_context *context, struct hf_driver **driver,
		    struct hf_error *error);
	/*
	 * If set, this runs on every turn of the main loop. It returns when it next needs a turn.
	 */
	int64_t (*poll)(struct hf_driver *driver);
	/*
	 * Returns an array with an object for each connection: "name", "ok", "detail", and
	 * counters.
	 */
	json_t *(*status)(struct hf_driver *driver);
	/* The outputs are no longer live, and writes fail. Safe values go out before it returns. */
	void (*close)(struct hf_driver *driver);
};

#endif
