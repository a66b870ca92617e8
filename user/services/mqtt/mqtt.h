/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The MQTT service, which publishes variables and events to a broker and takes writes from it.
 * docs/reference/mqtt.md describes its topics and settings.
 *
 * The main thread runs mqtt.c, which samples variables (sampler.c) and commits writes (command.c).
 * The link thread runs link.c, which keeps a connection to the broker (session.c). The two threads
 * exchange messages through mailbox.c. io/driver.h states the contract of the operations below.
 */
#ifndef HF_SERVICES_MQTT_MQTT_H
#define HF_SERVICES_MQTT_MQTT_H

#include "io/driver.h"

extern const struct hf_driver_ops hf_mqtt_service;

#endif
