// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The current application, and the one that is about to replace it. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "storage/applications.h"
#include "storage/explain.h"

#define PREFIX "@application/"

int hf_shelf_open(struct hf_shelf *shelf, const char *directory, struct hf_error *error)
{
	shelf->current = hf_path_join(directory, "application");
	shelf->staged = hf_path_join(directory, "application.next");
	return shelf->current && shelf->staged ? 0 : hf_fail_memory(error);
}

void hf_shelf_use_store(struct hf_shelf *shelf, struct hf_dev *dev)
{
	shelf->dev = dev;
	shelf->wanted[0] = '\0';
	shelf->delivered[0] = '\0';
	shelf->intact = false;
}

void hf_shelf_close(struct hf_shelf *shelf)
{
	hf_shelf_tidy(shelf, true);
	hf_lines_free(&shelf->doomed);
	hf_lines_free(&shelf->others);
	free(shelf->current);
	free(shelf->staged);
}

static bool file_holds(const char *path, const char *digest)
{
	struct hf_app *app;
	bool same;

	if (hf_app_read(path, &app, NULL))
		return false;
	same = !strcmp(app->digest, digest);
	hf_app_free(app);
	return same;
}

/* If the rename fails or is lost, the next start comes here again. */
static void settle_files(struct hf_shelf *shelf, const char *digest)
{
	if (!file_holds(shelf->staged, digest))
		unlink(shelf->staged);
	else if (!rename(shelf->staged, shelf->current))
		hf_file_sync_name(shelf->current);
}

static const char *name_of(const char *digest, char name[HF_OBJECT_NAME_SIZE])
{
	snprintf(name, HF_OBJECT_NAME_SIZE, PREFIX "%s", digest);
	return name;
}

static void set_digest(char to[HF_DIGEST_TEXT_SIZE], const char *from)
{
	snprintf(to, HF_DIGEST_TEXT_SIZE, "%.*s", HF_DIGEST_TEXT_SIZE - 1, from);
}

/* What cannot be removed now is found again at the next start. */
bool hf_shelf_tidy(struct hf_shelf *shelf, bool wait)
{
	char name[HF_OBJECT_NAME_SIZE];

	while (!shelf->ticket ||
	       hf_store_collect(shelf->dev, shelf->ticket, wait, NULL, NULL) != -EINPROGRESS) {
		char *digest;

		shelf->ticket = 0;
		if (!shelf->doomed.count)
			return false;
		digest = shelf->doomed.items[--shelf->doomed.count];
		if (*digest && strcmp(digest, shelf->wanted) != 0 &&
		    hf_store_submit(shelf->dev, HF_STORE_REMOVE, HF_STORE_PRIORITY,
				    name_of(digest, name), NULL, 0, &shelf->ticket))
			shelf->ticket = 0;
		free(digest);
	}
	return true;
}

static void doom_others(struct hf_shelf *shelf)
{
	for (size_t i = 0; i < shelf->others.count; i++)
		hf_lines_add(&shelf->doomed, "%s", shelf->others.items[i]);
	hf_lines_free(&shelf->others);
}

/* With no retained data to say which, a load counts as not having happened: the oldest stays. */
static void recover_objects(struct hf_shelf *shelf, const char *digest)
{
	const struct hf_object *chosen = NULL;
	struct hf_object *objects;
	size_t count;

	set_digest(shelf->wanted, digest ? digest : "");
	hf_store_list(shelf->dev, &objects, &count);
	for (size_t i = 0; i < count; i++) {
		const struct hf_object *object = &objects[i];
		const char *its = object->name + strlen(PREFIX);

		if (strncmp(object->name, PREFIX, strlen(PREFIX)) != 0)
			continue;
		hf_lines_add(&shelf->others, "%s", its);
		if (object->flags & HF_OBJECT_PARTIAL)
			continue;
		if (digest ? !strcmp(its, digest) : !chosen || object->serial < chosen->serial)
			chosen = object;
	}
	if (chosen) {
		set_digest(shelf->wanted, chosen->name + strlen(PREFIX));
		doom_others(shelf);
		hf_shelf_tidy(shelf, true);
	}
	free(objects);
}

void hf_shelf_recover(struct hf_shelf *shelf, const char *digest)
{
	settle_files(shelf, digest ? digest : "");
	if (shelf->dev)
		recover_objects(shelf, digest);
}

static int read_object(struct hf_shelf *shelf, struct hf_app **app, struct hf_error *error)
{
	char name[HF_OBJECT_NAME_SIZE];
	size_t size;
	void *data;
	int err = hf_store_get(shelf->dev, HF_STORE_PRIORITY, name_of(shelf->wanted, name), &data,
			       &size);

	if (err)
		hf_explain_request(shelf->dev, &(struct hf_attempt){ .op = HF_STORE_GET }, err,
				   error);
	else
		err = hf_app_open(data, size, app, error);
	free(data);
	shelf->intact = !err && !strcmp((*app)->digest, shelf->wanted);
	return err ? hf_fail_within(error, err, "cannot use the stored application %.12s",
				    shelf->wanted) :
		     0;
}

int hf_shelf_read(struct hf_shelf *shelf, struct hf_app **app, struct hf_error *error)
{
	int err;

	*app = NULL;
	err = *shelf->wanted ? read_object(shelf, app, error) : -ENOENT;
	if (err != -ENOENT)
		return err;
	if (!access(shelf->current, F_OK) || errno != ENOENT)
		return hf_app_read(shelf->current, app, error);
	if (*shelf->wanted && shelf->others.count)
		return hf_fail(
			error, err,
			"the retained data belongs to application %.12s, and the store holds another; 'holdfast load' supplies one",
			shelf->wanted);
	return 0;
}

static void spare(struct hf_lines *digests, const char *digest)
{
	for (size_t i = 0; i < digests->count; i++)
		if (!strcmp(digests->items[i], digest))
			digests->items[i][0] = '\0';
}

bool hf_shelf_needs(struct hf_shelf *shelf, const struct hf_app *app,
		    char name[HF_OBJECT_NAME_SIZE])
{
	struct hf_app *stored = NULL;

	if (!shelf->dev || !strcmp(shelf->delivered, app->digest))
		return false;
	name_of(app->digest, name);
	spare(&shelf->others, app->digest);
	spare(&shelf->doomed, app->digest);
	if (strcmp(shelf->wanted, app->digest) != 0)
		return true;
	if (!shelf->intact)
		read_object(shelf, &stored, NULL);
	hf_app_free(stored);
	return !shelf->intact;
}

int hf_shelf_delivered(struct hf_shelf *shelf, const struct hf_app *app, int result,
		       struct hf_error *error)
{
	if (!result) {
		set_digest(shelf->delivered, app->digest);
		return 0;
	}
	/* It may have left a partial object. */
	if (result != -ENOSPC)
		hf_lines_add(&shelf->others, "%s", app->digest);
	hf_explain_request(shelf->dev, &(struct hf_attempt){ HF_STORE_PUT, 0, app->file_size },
			   result, error);
	return hf_fail_within(error, result, "cannot store the application");
}

int hf_shelf_stage(struct hf_shelf *shelf, const struct hf_app *app, struct hf_error *error)
{
	char name[HF_OBJECT_NAME_SIZE];

	if (hf_shelf_needs(shelf, app, name))
		return hf_shelf_delivered(
			shelf, app, hf_store_put(shelf->dev, 0, name, app->file, app->file_size),
			error);
	if (shelf->dev || file_holds(shelf->current, app->digest))
		return 0;
	return hf_file_replace(shelf->staged, app->file, app->file_size, error);
}

bool hf_shelf_has_file(const struct hf_shelf *shelf, const struct hf_app *app)
{
	return file_holds(shelf->current, app->digest);
}

void hf_shelf_keep(struct hf_shelf *shelf, const struct hf_app *app)
{
	settle_files(shelf, app->digest);
	if (!shelf->dev)
		return;
	if (!strcmp(shelf->delivered, app->digest))
		shelf->delivered[0] = '\0';
	hf_lines_add(&shelf->others, "%s", shelf->wanted);
	set_digest(shelf->wanted, app->digest);
	shelf->intact = true;
	doom_others(shelf);
	hf_shelf_tidy(shelf, false);
	unlink(shelf->current);
}

void hf_shelf_drop(struct hf_shelf *shelf, const struct hf_app *app)
{
	settle_files(shelf, "");
	if (strcmp(shelf->delivered, app->digest) != 0)
		return;
	shelf->delivered[0] = '\0';
	hf_lines_add(&shelf->doomed, "%s", app->digest);
	hf_shelf_tidy(shelf, false);
}
