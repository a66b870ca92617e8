/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Who may do what through the control socket. An application is native code, so loading is all. */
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

/* Root and the daemon's own user always have control. */
struct hf_access_rules {
	gid_t control; /* or HF_NO_GROUP, as is the next */
	gid_t readers;
	bool everyone_reads;
};

int hf_access_resolve(const struct hf_settings *settings, struct hf_access_rules *rules,
		      struct hf_error *error);
/* Lets those whom @rules admit get as far as the socket at @path, in @directory. */
int hf_access_open_up(const struct hf_access_rules *rules, const char *directory, const char *path,
		      struct hf_error *error);

/* Of whoever connected to @fd. */
enum hf_right hf_access_judge(const struct hf_access_rules *rules, int fd);
/* Explains that @right does not do for what was asked, and returns -EACCES. */
int hf_access_refuse(const struct hf_access_rules *rules, enum hf_right right,
		     struct hf_error *error);

#endif
