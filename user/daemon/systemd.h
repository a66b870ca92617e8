/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The service manager, if one started the daemon: systemd's readiness and watchdog protocol. */
#ifndef HF_DAEMON_SYSTEMD_H
#define HF_DAEMON_SYSTEMD_H

#include <stdint.h>

struct hf_manager {
	int fd; /* -1 if there is none */
	int64_t interval;
	int64_t next; /* when to show a sign of life */
};

/* Says that the daemon is ready. */
void hf_manager_open(struct hf_manager *manager);
/* Does nothing before manager->next. */
void hf_manager_feed(struct hf_manager *manager);
/* Says that it is stopping. */
void hf_manager_close(struct hf_manager *manager);

#endif
