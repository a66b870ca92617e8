/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The link thread, which keeps a connection to the MQTT broker. It touches nothing but the link,
 * the configuration and the mailbox, so the daemon can end without it if it is stuck in a name
 * lookup.
 *
 * Only the main thread calls these functions, with no lock held. The caller owns the link, the
 * configuration and the mailbox, and keeps them until hf_mqtt_link_stop() has succeeded.
 */
#ifndef HF_SERVICES_MQTT_LINK_H
#define HF_SERVICES_MQTT_LINK_H

#include <stdatomic.h>

#include "io/io.h"
#include "services/mqtt/session.h"

/* The mode is what the main thread wants the link thread to do. */
enum hf_mqtt_mode {
	HF_MQTT_STANDBY, /* disconnect, publishing neither a last state nor the last will */
	HF_MQTT_CONNECT, /* connect, and reconnect whenever the connection is lost */
	HF_MQTT_EXIT, /* send what is waiting, disconnect, and end the thread */
};

/* A link starts as all zeros, and so in HF_MQTT_STANDBY. */
struct hf_mqtt_link {
	struct hf_mqtt_library lib;
	const struct hf_mqtt_config *config;
	struct hf_mqtt_mailbox *box;
	_Atomic enum hf_mqtt_mode mode;
	pthread_t thread;
	bool started;
};

/* Loads libmosquitto, and starts the thread. */
int hf_mqtt_link_start(struct hf_mqtt_link *link, struct hf_io *io,
		       const struct hf_mqtt_config *config, struct hf_mqtt_mailbox *box,
		       struct hf_error *error);
void hf_mqtt_link_set_mode(struct hf_mqtt_link *link, enum hf_mqtt_mode mode);
/*
 * Ends the thread, if it was started. Returns -ETIMEDOUT if it has not ended within a second, in
 * which case it may still use all that it was given.
 */
int hf_mqtt_link_stop(struct hf_mqtt_link *link);

#endif
