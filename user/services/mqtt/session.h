/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A session is one connection to the MQTT broker, from the name lookup until it is closed.
 *
 * libmosquitto blocks during the lookup and the TCP connect, and its client is not thread-safe. So
 * only the link thread calls these functions, with no lock held, except that the main thread loads
 * the library. The caller owns the session. The session owns the messages in flight, and returns
 * them to the mailbox when it closes.
 */
#ifndef HF_SERVICES_MQTT_SESSION_H
#define HF_SERVICES_MQTT_SESSION_H

#include <mosquitto.h>

#include "base/dynamic.h"
#include "services/mqtt/config.h"
#include "services/mqtt/mailbox.h"

/* clang-format off */
#define HF_MQTT_FUNCTIONS(each)                                                          \
	each(mosquitto_lib_init) each(mosquitto_new) each(mosquitto_destroy)             \
	each(mosquitto_int_option) each(mosquitto_will_set) each(mosquitto_tls_set)      \
	each(mosquitto_username_pw_set) each(mosquitto_connect_bind_v5)                  \
	each(mosquitto_disconnect) each(mosquitto_publish) each(mosquitto_subscribe)     \
	each(mosquitto_property_add_int32) each(mosquitto_property_free_all)             \
	each(mosquitto_socket) each(mosquitto_want_write) each(mosquitto_loop_read)      \
	each(mosquitto_loop_write) each(mosquitto_loop_misc) each(mosquitto_strerror)    \
	each(mosquitto_connack_string) each(mosquitto_reason_string)                     \
	each(mosquitto_connect_callback_set) each(mosquitto_message_callback_set)        \
	each(mosquitto_publish_v5_callback_set) each(mosquitto_subscribe_callback_set)   \
	each(mosquitto_log_callback_set) each(mosquitto_disconnect_callback_set)
/* clang-format on */

struct hf_mqtt_library {
	HF_MQTT_FUNCTIONS(HF_DYNAMIC_MEMBER)
};

/* The caller sets the first three members, and leaves the rest zero. */
struct hf_mqtt_session {
	const struct hf_mqtt_library *lib;
	const struct hf_mqtt_config *config;
	struct hf_mqtt_mailbox *box;

	struct mosquitto *client;
	bool accepted; /* the broker has accepted the connection */
	bool ready; /* the mailbox has been told that the session is connected */
	bool draining; /* the caller sets this so that no more is taken from the mailbox */
	unsigned int polls_since_hangup;
	struct hf_mqtt_message *in_flight; /* sent but not yet acknowledged, the newest first */
	unsigned int in_flight_count;
	struct hf_error refusal; /* the last message or subscription that the broker refused */
	struct hf_error reason; /* the first error, which explains why the session ended */
};

int hf_mqtt_library_load(struct hf_mqtt_library *lib, struct hf_error *error);

/* Connects, which may block for minutes. The caller closes the session, after a failure too. */
int hf_mqtt_session_open(struct hf_mqtt_session *session);
/*
 * Sends what it can, waits for the broker or the mailbox until @until at most, and handles what has
 * arrived. After a failure, the session can only be closed.
 */
int hf_mqtt_session_poll(struct hf_mqtt_session *session, int64_t until);
/* Returns whether the broker has acknowledged all that was posted. */
bool hf_mqtt_session_is_idle(struct hf_mqtt_session *session);
/* Closes the connection. If @orderly is set, the broker is told to discard the last will. */
void hf_mqtt_session_close(struct hf_mqtt_session *session, bool orderly);

#endif
