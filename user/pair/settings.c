// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The keys of the [redundancy] section, their checks, and the reading of the pair's key file. */
#include <linux/holdfast_standby.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>

#include "base/duration.h"
#include "base/file.h"
#include "pair/settings.h"

#define AT(member) offsetof(struct hf_pair_settings, member)

#define TIMEOUT_HEARTBEATS     5
#define TIMEOUT_HEARTBEATS_MIN 3
#define KEY_FILE_MAX	       4096

static const char *const preferences[] = { "primary", "standby", NULL };
static const char *const modes[] = { "synchronous", "asynchronous", NULL };

static const struct hf_key keys[] = {
	{ "listen", HF_KEY_ENDPOINT, .offset = AT(listen[0]) },
	{ "peer", HF_KEY_ENDPOINT, .offset = AT(peer[0]) },
	{ "listen2", HF_KEY_ENDPOINT, .offset = AT(listen[1]) },
	{ "peer2", HF_KEY_ENDPOINT, .offset = AT(peer[1]) },
	{ "key-file", HF_KEY_PATH, .offset = AT(key_file) },
	{ "prefer", HF_KEY_CHOICE, AT(prefer), .choices = preferences },
	{ "mode", HF_KEY_CHOICE, AT(mode), .choices = modes },
	/* At the maximum, 2.5 heartbeats are still no longer than the shortest 'peer-wait'. */
	{ "heartbeat", HF_KEY_DURATION, AT(heartbeat), .min = HF_NS_PER_MS,
	  .max = 400 * HF_NS_PER_MS },
	{ "timeout", HF_KEY_DURATION, AT(timeout), .min = HF_NS_PER_MS, .max = 60 * HF_NS_PER_S },
	{ "peer-wait", HF_KEY_DURATION, AT(peer_wait), .min = HF_NS_PER_S, .max = HF_NS_PER_DAY },
	{ "ring-size", HF_KEY_SIZE, AT(ring_size), .min = HF_MIN_RING, .max = HF_MAX_RING },
	{ "service-address", HF_KEY_TEXT, .offset = AT(service_address) },
	{ "service-interface", HF_KEY_TEXT, .offset = AT(service_interface) },
	{ "witness", HF_KEY_TEXT, .offset = AT(witness.urls) },
	{ "witness-name", HF_KEY_TEXT, .offset = AT(witness.name) },
	{ "witness-ca-file", HF_KEY_PATH, .offset = AT(witness.ca_file) },
	{ "witness-certificate-file", HF_KEY_PATH, .offset = AT(witness.certificate_file) },
	{ "witness-key-file", HF_KEY_PATH, .offset = AT(witness.key_file) },
	{ 0 },
};

static const struct hf_pair_settings defaults = {
	.heartbeat = 20 * HF_NS_PER_MS,
	.peer_wait = 5 * HF_NS_PER_S,
	.ring_size = 4 << 20,
};

const struct hf_section hf_pair_sections[] = {
	{ "redundancy", false, keys, sizeof(defaults), &defaults },
	{ 0 },
};

int hf_pair_settings_complete(const struct hf_stanza *stanza, struct hf_pair_settings *settings,
			      struct hf_error *error)
{
	*settings = *(const struct hf_pair_settings *)stanza->values;
	if (!settings->timeout)
		settings->timeout = TIMEOUT_HEARTBEATS * settings->heartbeat;

	if (!settings->listen[0].port || !settings->peer[0].port || !settings->key_file)
		return hf_fail(error, -EINVAL, "listen, peer and key-file must all be set");
	if (!settings->listen[1].port != !settings->peer[1].port)
		return hf_fail(error, -EINVAL, "a second path takes both listen2 and peer2");
	for (size_t i = 0; i < HF_PATHS; i++)
		if (settings->peer[i].port && settings->peer[i].port == settings->listen[i].port &&
		    !strcmp(settings->peer[i].host, settings->listen[i].host))
			return hf_fail(error, -EINVAL, "the peer's address is this node's own");
	if (settings->timeout < TIMEOUT_HEARTBEATS_MIN * settings->heartbeat)
		return hf_fail(error, -EINVAL, "timeout must be at least %d heartbeats",
			       TIMEOUT_HEARTBEATS_MIN);
	if (settings->ring_size & (settings->ring_size - 1))
		return hf_fail(error, -EINVAL, "ring-size must be a power of two, such as 4MiB");
	if (!settings->service_address != !settings->service_interface)
		return hf_fail(error, -EINVAL, "service-address and service-interface go together");
	if (!settings->witness.urls && (settings->witness.name || settings->witness.ca_file ||
					settings->witness.certificate_file))
		return hf_fail(error, -EINVAL,
			       "the witness is described, and 'witness' is not set");
	if (!settings->witness.certificate_file != !settings->witness.key_file)
		return hf_fail(error, -EINVAL,
			       "witness-certificate-file and witness-key-file go together");
	return 0;
}

int hf_pair_read_key(const char *path, uint8_t key[HF_KEY_BYTES], struct hf_error *error)
{
	size_t size;
	void *data;
	int err = hf_file_read(path, KEY_FILE_MAX, &data, &size, error);

	if (err)
		return err;
	if (size == HF_KEY_BYTES)
		memcpy(key, data, size);
	else
		err = hf_fail(
			error, -EINVAL,
			"%s has %zu bytes, and a key has %d ('head -c %d /dev/urandom' makes one)",
			path, size, HF_KEY_BYTES, HF_KEY_BYTES);
	sodium_memzero(data, size);
	free(data);
	return err;
}
