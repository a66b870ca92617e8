// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Connecting, and connecting again. */
#include <poll.h>
#include <string.h>
#include <sys/eventfd.h>

#include "base/clock.h"
#include "base/macros.h"
#include "services/mqtt/link.h"

#define FIRST_PAUSE   (100 * HF_NS_PER_MS)
#define LONGEST_PAUSE (5 * HF_NS_PER_S)
#define TICK	      HF_NS_PER_S /* the library counts the keepalive in seconds */
#define FAREWELL_TIME (500 * HF_NS_PER_MS)
#define END_TIME      (750 * HF_NS_PER_MS)

/* Until then, or until the order is no longer @order. */
static void rest(struct hf_mqtt_link *link, enum hf_mqtt_order order, int64_t until)
{
	struct pollfd fd = { link->box->link_fd, POLLIN, 0 };
	eventfd_t count;

	while (link->order == order && hf_now() < until)
		if (poll(&fd, 1, hf_poll_timeout(until)) > 0)
			eventfd_read(fd.fd, &count);
}

/* If the last state does not get through, the will must stand in for it. */
static int say_farewell(struct hf_mqtt_session *session)
{
	int64_t until = hf_now() + FAREWELL_TIME;
	int err = session->ready ? 0 : -ENOTCONN;

	while (!err && !hf_mqtt_session_is_idle(session)) {
		int64_t soon = hf_now() + HF_NS_PER_MS;

		err = soon < until ? hf_mqtt_session_turn(session, soon) : -ETIMEDOUT;
	}
	return err;
}

/*
 * An acknowledgement that meets a closed socket resets the connection. The broker may then miss the
 * DISCONNECT, and publish the will over the state of the node that has taken over.
 */
static int step_aside(struct hf_mqtt_link *link, struct hf_mqtt_session *session)
{
	int err = 0;

	session->muted = true;
	while (!err && session->in_flight && link->order == HF_MQTT_STAY_AWAY)
		err = hf_mqtt_session_turn(session, hf_now() + TICK);
	return err;
}

/* Returns for how long it was connected. */
static int64_t converse(struct hf_mqtt_link *link)
{
	struct hf_mqtt_session session = { .lib = &link->lib,
					   .config = link->config,
					   .box = link->box };
	int err = hf_mqtt_session_open(&session);
	int64_t start = hf_now();

	while (!err && link->order == HF_MQTT_CONNECT)
		err = hf_mqtt_session_turn(&session, hf_now() + TICK);
	if (!err && link->order == HF_MQTT_END)
		err = say_farewell(&session);
	else if (!err)
		err = step_aside(link, &session);
	hf_mqtt_session_close(&session, !err);
	hf_mqtt_set_condition(link->box, false, err ? session.reason.text : "");
	return session.ready ? hf_now() - start : 0;
}

static void *keep_connected(void *argument)
{
	struct hf_mqtt_link *link = argument;
	int64_t pause = FIRST_PAUSE;

	while (link->order != HF_MQTT_END) {
		if (link->order == HF_MQTT_STAY_AWAY) {
			rest(link, HF_MQTT_STAY_AWAY, HF_FOREVER);
			pause = FIRST_PAUSE;
			continue;
		}
		/* Two clients with one id throw each other out, and should not do so quickly. */
		if (converse(link) > 2 * LONGEST_PAUSE)
			pause = FIRST_PAUSE;
		rest(link, HF_MQTT_CONNECT, hf_now() + pause);
		pause = MIN(2 * pause, LONGEST_PAUSE);
	}
	return NULL;
}

int hf_mqtt_link_start(struct hf_mqtt_link *link, struct hf_io *io,
		       const struct hf_mqtt_config *config, struct hf_mqtt_mailbox *box,
		       struct hf_error *error)
{
	int err = hf_mqtt_library_load(&link->lib, error);

	if (err)
		return err;
	link->config = config;
	link->box = box;
	err = hf_io_thread(io, &link->thread, "mqtt", HF_IO_ORDINARY, keep_connected, link);
	link->started = !err;
	return err ? hf_fail(error, err, "cannot start a thread for MQTT: %s", strerror(-err)) : 0;
}

void hf_mqtt_link_order(struct hf_mqtt_link *link, enum hf_mqtt_order order)
{
	if (atomic_exchange(&link->order, order) != order)
		eventfd_write(link->box->link_fd, 1);
}

int hf_mqtt_link_end(struct hf_mqtt_link *link)
{
	const struct timespec until = hf_timespec(hf_now() + END_TIME);

	if (!link->started)
		return 0;
	hf_mqtt_link_order(link, HF_MQTT_END);
	if (!pthread_clockjoin_np(link->thread, NULL, CLOCK_MONOTONIC, &until))
		return 0;
	pthread_detach(link->thread);
	return -ETIMEDOUT;
}
