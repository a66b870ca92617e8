/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The hardware watchdog, which resets the board if the kernel or the daemon stops working. */
#ifndef HF_DAEMON_HARDWARE_WATCHDOG_H
#define HF_DAEMON_HARDWARE_WATCHDOG_H

#include <stdint.h>

#include "base/error.h"

struct hf_dog {
	int fd; /* -1 if there is none */
	int64_t interval;
	int64_t next; /* when to feed it again */
};

/* With @path NULL there is none. A @timeout of 0 leaves the driver's own. */
int hf_dog_open(struct hf_dog *dog, const char *path, int64_t timeout, struct hf_error *error);
/* Does nothing before dog->next. */
void hf_dog_feed(struct hf_dog *dog);
/* Switches it off, where the driver allows that. */
void hf_dog_close(struct hf_dog *dog);

#endif
