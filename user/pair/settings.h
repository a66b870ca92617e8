/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The [redundancy] section. docs/reference/redundancy.md describes each key. */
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
	char *urls; /* or NULL */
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

/* Checks @stanza as a whole, and fills in the defaults that depend on other keys. */
int hf_pair_settings_complete(const struct hf_stanza *stanza, struct hf_pair_settings *settings,
			      struct hf_error *error);
int hf_pair_read_key(const char *path, uint8_t key[HF_KEY_BYTES], struct hf_error *error);

#endif
