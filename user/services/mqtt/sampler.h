/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A sampler reads one group of variables from one commit, and posts those that have changed to the
 * MQTT mailbox.
 *
 * Only the main thread calls these functions, with no lock held. The caller owns the sampler, and
 * unbinds it to free what it has allocated.
 */
#ifndef HF_SERVICES_MQTT_SAMPLER_H
#define HF_SERVICES_MQTT_SAMPLER_H

#include "runtime/variables/variables.h"
#include "services/mqtt/config.h"
#include "services/mqtt/mailbox.h"

/* The caller sets @group, and leaves the rest zero. */
struct hf_mqtt_sampler {
	const struct hf_mqtt_group *group;
	struct hf_mqtt_point *points; /* one for each name, or NULL while unbound */
	struct hf_sample sample;
	bool post_all; /* the next sample is posted whole, whether it has changed or not */
	int64_t due; /* the time of the next sample */
};

/*
 * Looks up the group's names in @symbols, and adds a line to @problems for each that cannot be
 * published. The caller binds again whenever the program changes.
 */
int hf_mqtt_sampler_bind(struct hf_mqtt_sampler *sampler, const struct hf_symbols *symbols,
			 struct hf_lines *problems);
void hf_mqtt_sampler_unbind(struct hf_mqtt_sampler *sampler);

/* Makes the next sample due at once, and has all of it posted. */
void hf_mqtt_sampler_restart(struct hf_mqtt_sampler *sampler);
/* Takes a sample if one is due at @now. Returns when the next is due. */
int64_t hf_mqtt_sampler_poll(struct hf_mqtt_sampler *sampler, struct hf_variables *variables,
			     struct hf_mqtt_mailbox *box, int64_t now);

#endif
