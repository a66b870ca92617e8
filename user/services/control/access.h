/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Says who may do what through the control socket. An application is native code, so whoever may
 * load one can do anything that the daemon can. There are therefore only two rights to give.
 *
 * Only the main thread calls these functions.
 */
#ifndef HF_SERVICES_CONTROL_ACCESS_H
#define HF_SERVICES_CONTROL_ACCESS_H

#include <sys/types.h>

#include "config/settings.h"

#define HF_NO_GROUP ((gid_t)-1)

enum hf_right {
	HF_RIGHT_NONE,
	HF_RIGHT_READ,
	HF_RIGHT_CONTROL,
};

/* Root and the daemon's own user always have control. Either group may be HF_NO_GROUP. */
struct hf_access_rules {
	gid_t control;
	gid_t readers;
	bool everyone_reads;
};

/* Finds the groups that the [access] section names. */
int hf_access_resolve(const struct hf_settings *settings, struct hf_access_rules *rules,
		      struct hf_error *error);
/*
 * Sets the modes of @directory and the socket at @path, so that all whom @rules admit can connect.
 */
int hf_access_set_modes(const struct hf_access_rules *rules, const char *directory,
			const char *path, struct hf_error *error);

/* Returns the right of the process that connected to @fd. */
enum hf_right hf_access_right_of(const struct hf_access_rules *rules, int fd);
/* Explains that @right is not enough for what was asked, and returns -EACCES. */
int hf_access_refuse(const struct hf_access_rules *rules, enum hf_right right,
		     struct hf_error *error);

#endif
