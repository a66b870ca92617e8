/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The thread that keeps a connection to the broker. It touches nothing but its config and its
 * mailbox, so the daemon can end without it if it is stuck in a name lookup.
 */
#ifndef HF_SERVICES_MQTT_LINK_H
#define HF_SERVICES_MQTT_LINK_H

#include <stdatomic.h>

#include "io/io.h"
#include "services/mqtt/session.h"

enum hf_mqtt_order {
	HF_MQTT_STAY_AWAY, /* and leave without a word, nor the last will */
	HF_MQTT_CONNECT,
	HF_MQTT_END, /* after sending what is waiting */
};

/* Starts as all zeros. */
struct hf_mqtt_link {
	struct hf_mqtt_library lib;
	const struct hf_mqtt_config *config;
	struct hf_mqtt_mailbox *box;
	_Atomic enum hf_mqtt_order order;
	pthread_t thread;
	bool started;
};

int hf_mqtt_link_start(struct hf_mqtt_link *link, struct hf_io *io,
		       const struct hf_mqtt_config *config, struct hf_mqtt_mailbox *box,
		       struct hf_error *error);
void hf_mqtt_link_order(struct hf_mqtt_link *link, enum hf_mqtt_order order);
/* Waits for a moment. -ETIMEDOUT if the thread is left, and may still use all that it was given. */
int hf_mqtt_link_end(struct hf_mqtt_link *link);

#endif
