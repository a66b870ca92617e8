/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Speaks systemd's notify protocol, for readiness and the service's watchdog. It does nothing if
 * systemd did not start the daemon. Only the main thread uses it.
 */
#ifndef HF_DAEMON_SYSTEMD_H
#define HF_DAEMON_SYSTEMD_H

#include "base/loop.h"

struct hf_systemd {
	struct hf_source timer;
	int fd; /* the socket to systemd, or -1 */
	int64_t interval; /* between two messages to its watchdog */
};

/* Says that the daemon is ready, and keeps the watchdog alive from @loop. */
void hf_systemd_open(struct hf_systemd *systemd, struct hf_loop *loop);
/* Says that the daemon is stopping. */
void hf_systemd_close(struct hf_systemd *systemd);

#endif
