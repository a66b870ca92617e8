// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Sends systemd's notifications. These three datagrams are not worth having libsystemd and its
 * libraries locked in memory.
 */
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "daemon/systemd.h"

#define MESSAGES_PER_TIMEOUT 4

static void notify(const struct hf_systemd *systemd, const char *text)
{
	send(systemd->fd, text, strlen(text), MSG_NOSIGNAL);
}

static int connect_to(const char *name)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	size_t length = strlen(name);
	int fd;

	if ((*name != '/' && *name != '@') || length >= sizeof(address.sun_path))
		return -1;
	memcpy(address.sun_path, name, length);
	if (*name == '@')
		address.sun_path[0] = '\0';
	fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (fd < 0 || !connect(fd, (struct sockaddr *)&address,
			       (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length)))
		return fd;
	close(fd);
	return -1;
}

static int64_t keep_alive(void *context)
{
	const struct hf_systemd *systemd = context;

	notify(systemd, "WATCHDOG=1");
	return hf_now() + systemd->interval;
}

void hf_systemd_open(struct hf_systemd *systemd, struct hf_loop *loop)
{
	const char *name = getenv("NOTIFY_SOCKET"), *timeout = getenv("WATCHDOG_USEC");
	const char *watched = getenv("WATCHDOG_PID");
	long long us = timeout ? strtoll(timeout, NULL, 10) : 0;

	systemd->fd = name ? connect_to(name) : -1;
	if (systemd->fd < 0)
		return;
	notify(systemd, "READY=1");
	if (us <= 0 || us > HF_NS_PER_DAY || (watched && strtoll(watched, NULL, 10) != getpid()))
		return;
	systemd->interval = us * HF_NS_PER_US / MESSAGES_PER_TIMEOUT;
	hf_loop_add(loop, &systemd->timer, HF_ON_EVENT, -1, keep_alive, systemd);
}

void hf_systemd_close(struct hf_systemd *systemd)
{
	if (systemd->fd < 0)
		return;
	notify(systemd, "STOPPING=1");
	close(systemd->fd);
}
