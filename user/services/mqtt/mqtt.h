/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The MQTT driver. docs/reference/mqtt.md describes its topics and settings. */
#ifndef HF_SERVICES_MQTT_MQTT_H
#define HF_SERVICES_MQTT_MQTT_H

#include "io/driver.h"

extern const struct hf_driver_ops hf_mqtt_driver;

#endif
