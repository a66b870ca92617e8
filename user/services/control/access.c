// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Decides a client's right from the credentials that the kernel gives for its connection. The
 * socket's mode is only a first filter, which spares the daemon the calls of users with no right.
 */
#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "services/control/access.h"

static int find_group(const char *key, const char *name, gid_t *id, struct hf_error *error)
{
	const struct group *group = getgrnam(name);
	char *end;
	unsigned long long number = strtoull(name, &end, 10);

	if (group)
		*id = group->gr_gid;
	else if (!*end && *name != '-' && number < HF_NO_GROUP)
		*id = (gid_t)number;
	else
		return hf_fail(error, -ENOENT, "[access] %s: there is no group '%s'", key, name);
	return 0;
}

/* Returns the daemon's group if that is its user's private one, and not root's or a shared one. */
static gid_t own_group(void)
{
	const struct passwd *user = getpwuid(geteuid());
	const struct group *group = getgrgid(getegid());

	if (!getegid())
		return HF_NO_GROUP;
	if (user && group)
		return strcmp(user->pw_name, group->gr_name) ? HF_NO_GROUP : getegid();
	return group ? HF_NO_GROUP : getegid();
}

int hf_access_resolve(const struct hf_settings *settings, struct hf_access_rules *rules,
		      struct hf_error *error)
{
	const char *group = settings->access_group, *readers = settings->access_readers;
	int err = 0;

	*rules = (struct hf_access_rules){ group ? HF_NO_GROUP : own_group(), HF_NO_GROUP,
					   readers && !strcmp(readers, "everyone") };
	if (group && strcmp(group, "none") != 0)
		err = find_group("group", group, &rules->control, error);
	if (!err && readers && !rules->everyone_reads && strcmp(readers, "none") != 0)
		err = find_group("readers", readers, &rules->readers, error);
	return err;
}

int hf_access_set_modes(const struct hf_access_rules *rules, const char *directory,
			const char *path, struct hf_error *error)
{
	bool to_all = rules->everyone_reads || rules->readers != HF_NO_GROUP;
	struct stat folder;
	mode_t search;

	if (!to_all && rules->control == HF_NO_GROUP)
		return 0;
	/* Only a member can give a file to a group. */
	if (rules->control != HF_NO_GROUP && chown(path, (uid_t)-1, rules->control))
		to_all = true;
	if (chmod(path, to_all ? 0666 : 0660) || stat(directory, &folder))
		return hf_fail_errno(error, "cannot open %s to its users", path);
	search = to_all || folder.st_gid != rules->control ? S_IXGRP | S_IXOTH : S_IXGRP;
	if (search & ~folder.st_mode && chmod(directory, (folder.st_mode & ALLPERMS) | search))
		return hf_fail_errno(error, "cannot let the socket's users into %s", directory);
	return 0;
}

static enum hf_right group_right(const struct hf_access_rules *rules, gid_t group,
				 enum hf_right least)
{
	if (group == rules->control)
		return HF_RIGHT_CONTROL;
	return group == rules->readers && least == HF_RIGHT_NONE ? HF_RIGHT_READ : least;
}

enum hf_right hf_access_right_of(const struct hf_access_rules *rules, int fd)
{
	socklen_t size = sizeof(struct ucred);
	struct ucred peer;
	enum hf_right right;
	gid_t *groups;

	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size))
		return HF_RIGHT_NONE;
	if (!peer.uid || peer.uid == geteuid())
		return HF_RIGHT_CONTROL;
	right = group_right(rules, peer.gid, rules->everyone_reads ? HF_RIGHT_READ : HF_RIGHT_NONE);

	/* Given too little room, this call says how much the list of groups takes. */
	size = 0;
	getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, NULL, &size);
	groups = size ? malloc(size) : NULL;
	if (groups && !getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, groups, &size))
		for (size_t i = 0; i < size / sizeof(*groups); i++)
			right = group_right(rules, groups[i], right);
	free(groups);
	return right;
}

int hf_access_refuse(const struct hf_access_rules *rules, enum hf_right right,
		     struct hf_error *error)
{
	const char *what = right == HF_RIGHT_READ ? "you may only read" : "you have no access";
	const struct group *group = rules->control == HF_NO_GROUP ? NULL : getgrgid(rules->control);

	if (group)
		return hf_fail(error, -EACCES, "permission denied: %s; control is for the group %s",
			       what, group->gr_name);
	return hf_fail(error, -EACCES, "permission denied: %s; see [access] in the settings", what);
}
