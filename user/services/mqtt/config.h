/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The settings of the MQTT service, checked and with the defaults filled in.
 *
 * Only the main thread calls these functions. A configuration does not change once it has been
 * read, so the link thread reads it without a lock.
 */
#ifndef HF_SERVICES_MQTT_CONFIG_H
#define HF_SERVICES_MQTT_CONFIG_H

#include "base/socket/endpoint.h"
#include "config/settings.h"

enum hf_mqtt_protocol {
	HF_MQTT_5,
	HF_MQTT_311,
};

/* A group is a set of variables that are sampled together, from one commit. */
struct hf_mqtt_group {
	struct hf_lines names;
	const char *topic; /* the part of the topic that follows the prefix */
	int64_t interval; /* the time between samples, in nanoseconds */
	double deadband; /* a number is published only if it has moved by more than this */
	bool bundle; /* one message holds all the variables, instead of one each */
};

/*
 * The configuration owns its strings, because a link thread that is stuck may outlive the settings.
 * A string that was not given, and has no default, is NULL.
 */
struct hf_mqtt_config {
	struct hf_endpoint broker;
	const char *client_id, *prefix;
	const char *state_topic; /* PREFIX/state */
	const char *set_filter; /* the topic filter that matches all writes */
	const char *username, *password_file;
	const char *ca_file, *certificate_file, *key_file;
	bool tls;
	bool events; /* the event log is published */
	enum hf_mqtt_protocol protocol;
	int keepalive_s;
	int qos;

	struct hf_mqtt_group *groups;
	size_t group_count;
	struct hf_lines writable; /* the names of the variables that clients may write */
	struct hf_lines strings; /* holds the memory of the strings above */
};

extern const struct hf_section hf_mqtt_sections[];

bool hf_mqtt_is_configured(const struct hf_settings *settings);
/* Fills in @config, which starts as all zeros. The caller frees it, after a failure too. */
int hf_mqtt_config_read(struct hf_mqtt_config *config, const struct hf_settings *settings,
			struct hf_error *error);
void hf_mqtt_config_free(struct hf_mqtt_config *config);

#endif
