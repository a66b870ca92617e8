/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The MQTT driver's settings, checked and with the defaults filled in. */
#ifndef HF_SERVICES_MQTT_CONFIG_H
#define HF_SERVICES_MQTT_CONFIG_H

#include "base/socket/endpoint.h"
#include "config/settings.h"

enum hf_mqtt_protocol {
	HF_MQTT_5,
	HF_MQTT_311,
};

/* Variables that are sampled together. */
struct hf_mqtt_group {
	struct hf_lines names;
	const char *topic; /* below the prefix */
	int64_t interval;
	double deadband;
	bool bundle; /* one message has them all */
};

/* It owns its strings, so that it can outlive the settings. Those that were not given are NULL. */
struct hf_mqtt_config {
	struct hf_endpoint broker;
	const char *client_id;
	const char *prefix;
	const char *username;
	const char *password_file;
	const char *ca_file;
	const char *certificate_file;
	const char *key_file;
	bool tls;
	bool events;
	enum hf_mqtt_protocol protocol;
	int keepalive_s;
	int qos;

	struct hf_mqtt_group *groups;
	size_t group_count;
	struct hf_lines writable;
	struct hf_lines strings;
};

extern const struct hf_section hf_mqtt_sections[];

bool hf_mqtt_is_configured(const struct hf_settings *settings);
/* @config starts as all zeros. Free it after a failure too. */
int hf_mqtt_config_read(struct hf_mqtt_config *config, const struct hf_settings *settings,
			struct hf_error *error);
void hf_mqtt_config_free(struct hf_mqtt_config *config);

#endif
