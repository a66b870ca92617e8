/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Commands, which are the writes to variables that arrive from the MQTT broker.
 *
 * Only the main thread calls these functions, with no lock held. All arguments stay the caller's.
 */
#ifndef HF_SERVICES_MQTT_COMMAND_H
#define HF_SERVICES_MQTT_COMMAND_H

#include "runtime/variables/variables.h"

/* Adds a line to @problems for each of @writable that cannot be written in @symbols. */
int hf_mqtt_check_writable(const struct hf_lines *writable, const struct hf_symbols *symbols,
			   struct hf_lines *problems);

/*
 * Commits @payload to the variable @name, which must be among @writable. The payload is JSON, or
 * else an IEC literal.
 */
int hf_mqtt_write(struct hf_variables *variables, const struct hf_lines *writable, const char *name,
		  const char *payload, struct hf_error *error);

#endif
