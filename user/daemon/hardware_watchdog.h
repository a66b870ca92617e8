/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The hardware watchdog resets the board if the kernel or the daemon's main loop stops working.
 * Only the main thread uses it.
 */
#ifndef HF_DAEMON_HARDWARE_WATCHDOG_H
#define HF_DAEMON_HARDWARE_WATCHDOG_H

#include "base/loop.h"

/* It starts as all zeros. */
struct hf_hardware_watchdog {
	struct hf_source timer;
	int fd;
	int64_t interval; /* between two keep-alive calls, or 0 while it is not open */
};

/* Opens the device at @path, unless that is NULL. A @timeout of 0 leaves the driver's own. */
int hf_hardware_watchdog_open(struct hf_hardware_watchdog *watchdog, const char *path,
			      int64_t timeout, struct hf_loop *loop, struct hf_error *error);
/* Switches it off, if its driver allows that. */
void hf_hardware_watchdog_close(struct hf_hardware_watchdog *watchdog);

#endif
