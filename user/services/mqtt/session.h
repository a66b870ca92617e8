/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * One connection to the broker, from the name lookup to its end. libmosquitto waits for the lookup
 * and for TCP, and a client is not safe to share, so one thread makes all calls but the first.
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

/* Set the first three, and leave the rest zero. */
struct hf_mqtt_session {
	const struct hf_mqtt_library *lib;
	const struct hf_mqtt_config *config;
	struct hf_mqtt_mailbox *box;

	struct mosquitto *client;
	bool accepted; /* by the broker */
	bool ready; /* and the mailbox knows */
	bool muted; /* set this to take no more from the mailbox */
	unsigned int turns_since_hangup;
	struct hf_mqtt_message *in_flight; /* the newest first */
	unsigned int in_flight_count;
	struct hf_error refusal; /* the last thing that the broker would not take */
	struct hf_error reason; /* the first thing that went wrong */
};

int hf_mqtt_library_load(struct hf_mqtt_library *lib, struct hf_error *error);

/* May wait for minutes. Close the session after a failure too. */
int hf_mqtt_session_open(struct hf_mqtt_session *session);
/* Sends what it can, then waits for the broker or the mailbox, but not beyond @until. */
int hf_mqtt_session_turn(struct hf_mqtt_session *session, int64_t until);
/* Whether the broker has all that was posted. */
bool hf_mqtt_session_is_idle(struct hf_mqtt_session *session);
/* If @orderly, the broker is told to drop the last will. */
void hf_mqtt_session_close(struct hf_mqtt_session *session, bool orderly);

#endif
