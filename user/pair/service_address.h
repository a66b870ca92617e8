/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The service address: an IPv4 address that only the primary has. */
#ifndef HF_PAIR_SERVICE_ADDRESS_H
#define HF_PAIR_SERVICE_ADDRESS_H

#include "base/error.h"

/* Seconds after which the kernel removes it unless it is renewed, as after the daemon's death. */
#define HF_SERVICE_LIFETIME 2

struct hf_service;

/* @address is like 192.0.2.10/24. Removes it, in case an earlier daemon left it. */
int hf_service_open(const char *address, const char *interface, struct hf_service **service,
		    struct hf_error *error);
/* Takes NULL. */
void hf_service_close(struct hf_service *service);

/* Adds it, or renews it. */
int hf_service_hold(struct hf_service *service, struct hf_error *error);
int hf_service_drop(struct hf_service *service, struct hf_error *error);
/* Tells the neighbours where it is, with a gratuitous ARP. */
int hf_service_announce(struct hf_service *service, struct hf_error *error);

#endif
