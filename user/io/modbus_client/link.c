// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A link's TCP connection or serial port: opening it, timing its requests, and clearing or closing
 * it after a failure.
 */
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/select.h>
#include <unistd.h>

#include "io/modbus_client/client.h"

/* The bytes of a request and its reply, without the data. */
#define FRAMING 17
/* The gap between frames that the Modbus specification sets for high baud rates. */
#define FRAME_GAP_MIN (1750 * HF_NS_PER_US)
/* USB adapters hand over a frame in pieces that are up to 16 ms apart. */
#define GAP_AFTER_GARBAGE (20 * HF_NS_PER_MS)
#define CLOSING_TIMEOUT	  (500 * HF_NS_PER_MS)

static int64_t timeout_of(const struct hf_mbc_device *device)
{
	return device->link->writing_safe ? MIN(device->settings.timeout, CLOSING_TIMEOUT) :
					    device->settings.timeout;
}

/*
 * Returns how long a byte takes on a serial line, with its start, parity and stop bits; 0 on TCP.
 */
static int64_t byte_time(const struct hf_mbc_link *link)
{
	const struct hf_mbc_line *line = &link->settings->line;

	if (!link->settings->serial)
		return 0;
	return (9 + (line->parity != HF_MBC_PARITY_NONE) + line->stop_bits) * HF_NS_PER_S /
	       line->baud;
}

static bool wait_for(int fd, short events, int64_t within)
{
	return hf_io_wait(&(struct pollfd){ fd, events, 0 }, 1, hf_now() + within) > 0;
}

static int set_fd(struct hf_mbc_link *link, int fd, struct hf_error *error)
{
	pthread_mutex_lock(&link->lock);
	link->fd = fd;
	pthread_mutex_unlock(&link->lock);
	/* libmodbus waits with select(), which cannot take a higher descriptor. */
	return fd < FD_SETSIZE ? 0 : hf_fail(error, -EMFILE, "too many files are open");
}

static int open_port(struct hf_mbc_link *link, struct hf_error *error)
{
	const struct hf_mbc_line *line = &link->settings->line;
	int err;

	link->modbus = modbus_new_rtu(link->settings->serial, (int)line->baud, "NEO"[line->parity],
				      8, (int)line -> stop_bits);
	if (!link->modbus || modbus_connect(link->modbus))
		return hf_fail_errno(error, "cannot open the port");
	err = set_fd(link, modbus_get_socket(link->modbus), error);
	if (!err && line->rs485 && modbus_rtu_set_serial_mode(link->modbus, MODBUS_RTU_RS485))
		return hf_fail_errno(error, "the port's driver has no RS-485 mode");
	return err;
}

static int open_socket(struct hf_mbc_link *link, int64_t timeout, struct hf_error *error)
{
	/* A write that is still queued at a close must not arrive later, when it is stale. */
	const struct linger discard = { .l_onoff = 1 };
	socklen_t size = sizeof(int);
	int fd, err, on = 1;

	link->modbus = modbus_new_tcp(NULL, 0);
	if (!link->modbus)
		return hf_fail_memory(error);
	fd = socket(link->address.storage.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return hf_fail_errno(error, "cannot make a socket");
	modbus_set_socket(link->modbus, fd);
	err = set_fd(link, fd, error);
	if (err)
		return err;
	if (setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on)) ||
	    setsockopt(fd, SOL_SOCKET, SO_LINGER, &discard, sizeof(discard)) ||
	    (connect(fd, (struct sockaddr *)&link->address.storage, link->address.size) &&
	     errno != EINPROGRESS))
		err = errno;
	else if (!wait_for(fd, POLLOUT, timeout))
		err = ETIMEDOUT;
	else
		getsockopt(fd, SOL_SOCKET, SO_ERROR, &err, &size);
	errno = err;
	return err ? hf_fail_errno(error, "cannot connect") : 0;
}

static int connect_to(struct hf_mbc_link *link, int64_t timeout, struct hf_error *error)
{
	int err;

	if (!link->address.size)
		hf_mbc_lookup_start(link);
	err = hf_mbc_lookup_finish(link, hf_now() + timeout, error);
	if (err)
		return err;
	err = open_socket(link, timeout, error);
	if (err)
		hf_mbc_lookup_start(link);
	return err;
}

/* Discards received bytes until the bus has been quiet for the gap between frames plus @extra. */
static int await_quiet(struct hf_mbc_link *link, int64_t extra, struct hf_error *error)
{
	int64_t gap = MAX(byte_time(link) * 7 / 2, FRAME_GAP_MIN);
	uint8_t garbage[MODBUS_RTU_MAX_ADU_LENGTH];
	int64_t until = hf_now() + MODBUS_RTU_MAX_ADU_LENGTH * byte_time(link) + GAP_AFTER_GARBAGE;

	for (; wait_for(link->fd, POLLIN, gap + extra); extra = GAP_AFTER_GARBAGE) {
		ssize_t size = read(link->fd, garbage, sizeof(garbage));

		if (!size || (size < 0 && errno != EAGAIN))
			return hf_fail(error, -ENODEV, "the port has gone");
		if (hf_now() > until)
			return hf_fail(error, -EBUSY, "something else keeps sending on the bus");
	}
	return 0;
}

int hf_mbc_link_prepare(struct hf_mbc_link *link, const struct hf_mbc_device *device,
			struct hf_error *error)
{
	bool serial = link->settings->serial;
	int err = 0;

	/* The device has hung up, or has sent what was not asked for. */
	if (!serial && link->fd >= 0 && wait_for(link->fd, POLLIN, 0))
		hf_mbc_link_close(link);
	if (link->fd < 0) {
		err = serial ? open_port(link, error) : connect_to(link, timeout_of(device), error);
		pthread_mutex_lock(&link->lock);
		link->connections += !err;
		pthread_mutex_unlock(&link->lock);
	}
	return err || !serial ? err : await_quiet(link, 0, error);
}

void hf_mbc_link_select(struct hf_mbc_link *link, const struct hf_mbc_device *device,
			uint32_t bytes)
{
	int64_t time = timeout_of(device) + (FRAMING + bytes) * byte_time(link);

	HF_ASSERT(link->modbus && link->fd >= 0 && device->link == link);
	modbus_set_slave(link->modbus, (int)device->settings.unit);
	modbus_set_response_timeout(link->modbus, time / HF_NS_PER_S,
				    time % HF_NS_PER_S / HF_NS_PER_US);
	/* With no byte timeout, the response timeout covers the whole reply. */
	modbus_set_byte_timeout(link->modbus, 0, 0);
}

void hf_mbc_link_recover(struct hf_mbc_link *link, enum hf_mbc_outcome outcome)
{
	if (!link->settings->serial || outcome == HF_MBC_UNREACHABLE ||
	    (outcome == HF_MBC_BAD_REPLY && await_quiet(link, GAP_AFTER_GARBAGE, NULL)))
		hf_mbc_link_close(link);
}

void hf_mbc_link_close(struct hf_mbc_link *link)
{
	int fd = link->fd;

	pthread_mutex_lock(&link->lock);
	link->fd = -1;
	pthread_mutex_unlock(&link->lock);
	if (fd >= 0 && link->settings->serial) {
		modbus_flush(link->modbus);
		modbus_close(link->modbus);
	} else if (fd >= 0) {
		close(fd);
	}
	modbus_free(link->modbus);
	link->modbus = NULL;

	/*
	 * The devices may have restarted, so their outputs are written again soon. That is not done
	 * at once, because some devices close the connection after every reply.
	 */
	hf_mbc_for_each(block, link->blocks)
		if (fd >= 0 && block->group->output && !link->writing_safe)
			block->due = MIN(block->due, block->refreshed_at + 100 * HF_NS_PER_MS);
}

void hf_mbc_link_interrupt(struct hf_mbc_link *link)
{
	HF_ASSERT(hf_is_main_thread() && link->closing);
	pthread_mutex_lock(&link->lock);
	if (link->fd >= 0 && !link->settings->serial && !link->writing_safe)
		shutdown(link->fd, SHUT_RDWR);
	pthread_mutex_unlock(&link->lock);
}
