// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Feeding /dev/watchdog. */
#include <fcntl.h>
#include <linux/watchdog.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/clock.h"
#include "daemon/hardware_watchdog.h"

#define FEEDS_PER_TIMEOUT 4

int hf_dog_open(struct hf_dog *dog, const char *path, int64_t timeout, struct hf_error *error)
{
	int seconds = (int)((timeout + HF_NS_PER_S - 1) / HF_NS_PER_S), err = 0;
	struct watchdog_info info;

	*dog = (struct hf_dog){ .fd = -1, .next = HF_FOREVER };
	if (!path)
		return 0;
	dog->fd = open(path, O_WRONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
	if (dog->fd < 0)
		return hf_fail_errno(error, "cannot open the hardware watchdog %s", path);
	/* Whatever else this is, it must not be written to. */
	if (ioctl(dog->fd, WDIOC_GETSUPPORT, &info)) {
		close(dog->fd);
		dog->fd = -1;
		return hf_fail(error, -ENOTTY, "%s is not a hardware watchdog", path);
	}

	if (seconds && ioctl(dog->fd, WDIOC_SETTIMEOUT, &seconds))
		err = hf_fail_errno(error, "%s refuses a timeout of %d s", path, seconds);
	else if (ioctl(dog->fd, WDIOC_GETTIMEOUT, &seconds) || seconds < 1)
		seconds = 1;
	if (err) {
		hf_dog_close(dog);
		return err;
	}
	dog->interval = seconds * HF_NS_PER_S / FEEDS_PER_TIMEOUT;
	dog->next = 0;
	return 0;
}

void hf_dog_feed(struct hf_dog *dog)
{
	int64_t now = hf_now();

	if (now < dog->next)
		return;
	ioctl(dog->fd, WDIOC_KEEPALIVE, 0);
	dog->next = now + dog->interval;
}

void hf_dog_close(struct hf_dog *dog)
{
	if (dog->fd < 0)
		return;
	dprintf(dog->fd, "V");
	close(dog->fd);
	*dog = (struct hf_dog){ .fd = -1, .next = HF_FOREVER };
}
