// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Opens /dev/watchdog, and keeps it alive from the main loop. */
#include <fcntl.h>
#include <linux/watchdog.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/macros.h"
#include "daemon/hardware_watchdog.h"

#define CALLS_PER_TIMEOUT 4

static int64_t keep_alive(void *context)
{
	const struct hf_hardware_watchdog *watchdog = context;

	ioctl(watchdog->fd, WDIOC_KEEPALIVE, 0);
	return hf_now() + watchdog->interval;
}

int hf_hardware_watchdog_open(struct hf_hardware_watchdog *watchdog, const char *path,
			      int64_t timeout, struct hf_loop *loop, struct hf_error *error)
{
	int seconds = (int)howmany(timeout, HF_NS_PER_S), err = 0;
	struct watchdog_info info;

	if (!path)
		return 0;
	watchdog->fd = open(path, O_WRONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
	if (watchdog->fd < 0)
		return hf_fail_errno(error, "cannot open the hardware watchdog %s", path);
	/* If the path names some other file, nothing must be written to it. */
	if (ioctl(watchdog->fd, WDIOC_GETSUPPORT, &info)) {
		close(watchdog->fd);
		return hf_fail(error, -ENOTTY, "%s is not a hardware watchdog", path);
	}
	if (seconds && ioctl(watchdog->fd, WDIOC_SETTIMEOUT, &seconds))
		err = hf_fail_errno(error, "%s refuses a timeout of %d s", path, seconds);
	else if (ioctl(watchdog->fd, WDIOC_GETTIMEOUT, &seconds) || seconds < 1)
		seconds = 1;
	watchdog->interval = seconds * HF_NS_PER_S / CALLS_PER_TIMEOUT;
	hf_loop_add(loop, &watchdog->timer, HF_ON_EVENT, -1, keep_alive, watchdog);
	return err;
}

/* Writing V is the "magic close", by which the driver knows that the close is meant. */
void hf_hardware_watchdog_close(struct hf_hardware_watchdog *watchdog)
{
	if (!watchdog->interval)
		return;
	dprintf(watchdog->fd, "V");
	close(watchdog->fd);
}
