// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The MQTT link thread. It runs one session with the broker after another, with a pause between
 * them that doubles up to a limit.
 */
#include <poll.h>
#include <string.h>
#include <sys/eventfd.h>

#include "base/assert.h"
#include "base/clock.h"
#include "base/macros.h"
#include "services/mqtt/link.h"

#define FIRST_PAUSE   (100 * HF_NS_PER_MS)
#define LONGEST_PAUSE (5 * HF_NS_PER_S)
#define TICK	      HF_NS_PER_S /* the library counts the keepalive in seconds */
/* At exit, these limit the sending of the last messages, and the wait for the thread. */
#define FLUSH_TIMEOUT (500 * HF_NS_PER_MS)
#define JOIN_TIMEOUT  (750 * HF_NS_PER_MS)

/* Sleeps until the time @until, or until the mode is no longer @mode. */
static void sleep_in_mode(struct hf_mqtt_link *link, enum hf_mqtt_mode mode, int64_t until)
{
	struct pollfd fd = { link->box->link_fd, POLLIN, 0 };
	eventfd_t count;

	while (link->mode == mode && hf_now() < until)
		if (poll(&fd, 1, hf_poll_timeout(until)) > 0)
			eventfd_read(fd.fd, &count);
}

/*
 * Sends what is waiting, which includes the last state. If this fails, the caller closes the
 * session without a DISCONNECT, so that the broker publishes the last will instead.
 */
static int flush_messages(struct hf_mqtt_session *session)
{
	int64_t until = hf_now() + FLUSH_TIMEOUT;
	int err = session->ready ? 0 : -ENOTCONN;

	while (!err && !hf_mqtt_session_is_idle(session)) {
		int64_t soon = hf_now() + HF_NS_PER_MS;

		err = soon < until ? hf_mqtt_session_poll(session, soon) : -ETIMEDOUT;
	}
	return err;
}

/*
 * Before a node that has become the standby disconnects, waits for the messages in flight. An
 * acknowledgement that met a closed socket would reset the connection. The broker could then miss
 * the DISCONNECT, and publish the last will over the state of the node that has taken over.
 */
static int drain_in_flight(struct hf_mqtt_link *link, struct hf_mqtt_session *session)
{
	int err = 0;

	session->draining = true;
	while (!err && session->in_flight && link->mode == HF_MQTT_STANDBY)
		err = hf_mqtt_session_poll(session, hf_now() + TICK);
	return err;
}

/* Runs one session until it fails or the mode changes. Returns for how long it was connected. */
static int64_t run_session(struct hf_mqtt_link *link)
{
	struct hf_mqtt_session session = { .lib = &link->lib,
					   .config = link->config,
					   .box = link->box };
	int err = hf_mqtt_session_open(&session);
	int64_t start = hf_now();

	while (!err && link->mode == HF_MQTT_CONNECT)
		err = hf_mqtt_session_poll(&session, hf_now() + TICK);
	if (!err && link->mode == HF_MQTT_EXIT)
		err = flush_messages(&session);
	else if (!err)
		err = drain_in_flight(link, &session);
	hf_mqtt_session_close(&session, !err);
	hf_mqtt_set_status(link->box, false, err ? session.reason.text : "");
	return session.ready ? hf_now() - start : 0;
}

static void *run_link(void *argument)
{
	struct hf_mqtt_link *link = argument;
	int64_t pause = FIRST_PAUSE;

	while (link->mode != HF_MQTT_EXIT) {
		if (link->mode == HF_MQTT_STANDBY) {
			sleep_in_mode(link, HF_MQTT_STANDBY, HF_FOREVER);
			pause = FIRST_PAUSE;
			continue;
		}
		/*
		 * Only a long session resets the pause. Two clients with the same identifier
		 * disconnect each other in turn, and should not do so quickly.
		 */
		if (run_session(link) > 2 * LONGEST_PAUSE)
			pause = FIRST_PAUSE;
		sleep_in_mode(link, HF_MQTT_CONNECT, hf_now() + pause);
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
	err = hf_io_thread(io, &link->thread, "mqtt", HF_IO_ORDINARY, run_link, link);
	link->started = !err;
	return err ? hf_fail(error, err, "cannot start a thread for MQTT: %s", strerror(-err)) : 0;
}

void hf_mqtt_link_set_mode(struct hf_mqtt_link *link, enum hf_mqtt_mode mode)
{
	HF_ASSERT_MAIN_THREAD();
	if (atomic_exchange(&link->mode, mode) != mode)
		eventfd_write(link->box->link_fd, 1);
}

int hf_mqtt_link_stop(struct hf_mqtt_link *link)
{
	const struct timespec until = hf_timespec(hf_now() + JOIN_TIMEOUT);

	if (!link->started)
		return 0;
	hf_mqtt_link_set_mode(link, HF_MQTT_EXIT);
	if (!pthread_clockjoin_np(link->thread, NULL, CLOCK_MONOTONIC, &until))
		return 0;
	pthread_detach(link->thread);
	return -ETIMEDOUT;
}
