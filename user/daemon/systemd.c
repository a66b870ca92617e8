// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Three datagrams, which are not worth having libsystemd and its libraries locked in memory. */
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/clock.h"
#include "daemon/systemd.h"

#define FEEDS_PER_TIMEOUT 4

static void tell(const struct hf_manager *manager, const char *text)
{
	send(manager->fd, text, strlen(text), MSG_NOSIGNAL);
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

void hf_manager_open(struct hf_manager *manager)
{
	const char *name = getenv("NOTIFY_SOCKET"), *timeout = getenv("WATCHDOG_USEC");
	const char *watched = getenv("WATCHDOG_PID");
	long long us = timeout ? strtoll(timeout, NULL, 10) : 0;

	*manager = (struct hf_manager){ name ? connect_to(name) : -1, .next = HF_FOREVER };
	if (manager->fd < 0)
		return;
	tell(manager, "READY=1");
	if (us <= 0 || us > HF_NS_PER_DAY || (watched && strtoll(watched, NULL, 10) != getpid()))
		return;
	manager->interval = us * HF_NS_PER_US / FEEDS_PER_TIMEOUT;
	manager->next = 0;
}

void hf_manager_feed(struct hf_manager *manager)
{
	if (manager->next == HF_FOREVER || hf_now() < manager->next)
		return;
	tell(manager, "WATCHDOG=1");
	manager->next = hf_now() + manager->interval;
}

void hf_manager_close(struct hf_manager *manager)
{
	if (manager->fd < 0)
		return;
	tell(manager, "STOPPING=1");
	close(manager->fd);
}
