/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The [redundancy] section of the settings file. docs/reference/redundancy.md describes each key.
 * The main thread calls these functions at start-up. The strings belong to the parsed settings.
 */
#ifndef HF_PAIR_SETTINGS_H
#define HF_PAIR_SETTINGS_H

#include "base/socket/endpoint.h"
#include "config/settings.h"

#define HF_PATHS     2
#define HF_KEY_BYTES 32

enum hf_preference {
	HF_PREFER_PRIMARY,
	HF_PREFER_STANDBY,
};

enum hf_pair_mode {
	HF_SYNCHRONOUS,
	HF_ASYNCHRONOUS,
};

struct hf_witness_settings {
	char *urls; /* NULL if there is no witness */
	char *name;
	char *ca_file;
	char *certificate_file;
	char *key_file;
};

struct hf_pair_settings {
	struct hf_endpoint listen[HF_PATHS];
	struct hf_endpoint peer[HF_PATHS];
	char *key_file;
	int64_t prefer;
	int64_t mode;
	int64_t heartbeat;
	int64_t timeout;
	int64_t peer_wait;
	int64_t ring_size;
	char *service_address;
	char *service_interface;
	struct hf_witness_settings witness;
};

extern const struct hf_section hf_pair_sections[];

/* Copies @stanza to @settings, checks its keys against each other, and fills in the timeout. */
int hf_pair_settings_complete(const struct hf_stanza *stanza, struct hf_pair_settings *settings,
			      struct hf_error *error);
/* Reads the secret that both nodes share from the file at @path. */
int hf_pair_read_key(const char *path, uint8_t key[HF_KEY_BYTES], struct hf_error *error);

#endif
