/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The Modbus client, a driver for remote I/O over Modbus TCP and RTU. The main thread calls it, as
 * io/driver.h describes. client.h explains how it works.
 */
#ifndef HF_IO_MODBUS_CLIENT_DRIVER_H
#define HF_IO_MODBUS_CLIENT_DRIVER_H

#include "io/driver.h"

extern const struct hf_driver_ops hf_modbus_client_driver;

#endif
