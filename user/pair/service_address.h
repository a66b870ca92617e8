/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The service address is an IPv4 address that only the primary has, so that clients follow a
 * takeover. The main thread opens it before the pair's threads start, and closes it after they have
 * ended. In between, only hf_service_address_thread() uses it.
 */
#ifndef HF_PAIR_SERVICE_ADDRESS_H
#define HF_PAIR_SERVICE_ADDRESS_H

#include "base/error.h"

struct hf_service_address;

/*
 * @address has a prefix length, as in 192.0.2.10/24. This removes it from @interface, in case an
 * earlier daemon left it there. The caller must close *@service if it is set, even after a failure.
 */
int hf_service_address_open(const char *address, const char *interface,
			    struct hf_service_address **service, struct hf_error *error);
/* Frees @service, which may be NULL. */
void hf_service_address_close(struct hf_service_address *service);

#endif
