/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Between roles.c and grant.c, which together implement roles.h. */
#ifndef HF_PAIR_ROLES_GRANT_H
#define HF_PAIR_ROLES_GRANT_H

#include "pair/roles/roles.h"

static inline bool hf_has_lease(const struct hf_roles *roles, int64_t now)
{
	return now < roles->lease_until;
}

/* Offers, gives or revokes a primary's grant, as the facts call for. */
void hf_grant_review(struct hf_roles *roles, int64_t now);

#endif
