/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Reads a group of variables from one commit, and posts what has changed. For the main thread. */
#ifndef HF_SERVICES_MQTT_SAMPLER_H
#define HF_SERVICES_MQTT_SAMPLER_H

#include "app/values/name.h"
#include "runtime/variables/variables.h"
#include "services/mqtt/config.h"
#include "services/mqtt/mailbox.h"

/* Set @group, and leave the rest zero. */
struct hf_mqtt_sampler {
	const struct hf_mqtt_group *group;
	struct hf_mqtt_point *points; /* one for each name; NULL while it is not bound */
	struct hf_sample sample;
	bool afresh;
	int64_t due;
};

/* Finds the names in @symbols. Adds a line to @problems for each that it lacks. */
int hf_mqtt_sampler_bind(struct hf_mqtt_sampler *sampler, const struct hf_symbols *symbols,
			 struct hf_lines *problems);
void hf_mqtt_sampler_unbind(struct hf_mqtt_sampler *sampler);

/* The next sample is due now, and all of it is posted. */
void hf_mqtt_sampler_restart(struct hf_mqtt_sampler *sampler);
/* Takes a sample if one is due at @now. Returns when the next is. */
int64_t hf_mqtt_sampler_poll(struct hf_mqtt_sampler *sampler, struct hf_variables *variables,
			     struct hf_mqtt_mailbox *box, int64_t now);

#endif
