// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The current application's file, and the one that is about to replace it. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime/shelf.h"
#include "util/file.h"

int hf_shelf_open(struct hf_shelf *shelf, const char *directory, struct hf_error *error)
{
	shelf->current = hf_path_join(directory, "application");
	shelf->staged = hf_path_join(directory, "application.next");
	return shelf->current && shelf->staged ? 0 : hf_fail_memory(error);
}

void hf_shelf_close(struct hf_shelf *shelf)
{
	free(shelf->current);
	free(shelf->staged);
}

static bool holds(const char *path, const char *digest)
{
	struct hf_app *app;
	bool same;

	if (!digest || hf_app_read(path, &app, NULL))
		return false;
	same = !strcmp(app->digest, digest);
	hf_app_free(app);
	return same;
}

/* If the rename fails or is lost, the next start comes here again. */
void hf_shelf_settle(struct hf_shelf *shelf, const char *digest)
{
	if (!holds(shelf->staged, digest))
		unlink(shelf->staged);
	else if (!rename(shelf->staged, shelf->current))
		hf_file_sync_name(shelf->current);
}

int hf_shelf_read(struct hf_shelf *shelf, struct hf_app **app, struct hf_error *error)
{
	*app = NULL;
	if (access(shelf->current, F_OK) && errno == ENOENT)
		return 0;
	return hf_app_read(shelf->current, app, error);
}

int hf_shelf_stage(struct hf_shelf *shelf, const struct hf_app *app, struct hf_error *error)
{
	if (holds(shelf->current, app->digest))
		return 0;
	return hf_file_replace(shelf->staged, app->file, app->file_size, error);
}
