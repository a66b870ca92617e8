// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The application store: staging an application, making it current, and removing the others. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "storage/applications.h"
#include "storage/explain.h"
#include "storage/record.h"

#define PREFIX "@application/"

static const struct hf_stored_record current_file = { .file = "application" };
static const struct hf_stored_record staged_file = { .file = "application.next" };

static const char *object_name(const char *digest, char name[HF_OBJECT_NAME_SIZE])
{
	snprintf(name, HF_OBJECT_NAME_SIZE, PREFIX "%s", digest);
	return name;
}

static void set_digest(char to[HF_DIGEST_TEXT_SIZE], const char *from)
{
	snprintf(to, HF_DIGEST_TEXT_SIZE, "%.*s", HF_DIGEST_TEXT_SIZE - 1, from);
}

void hf_app_store_forget(struct hf_app_store *apps)
{
	apps->current[0] = '\0';
	apps->staged[0] = '\0';
	apps->verified = false;
}

void hf_app_store_free(struct hf_app_store *apps)
{
	hf_lines_free(&apps->obsolete);
	hf_lines_free(&apps->spares);
}

static bool file_holds(const struct hf_app_store *apps, const struct hf_stored_record *file,
		       const char *digest)
{
	char path[PATH_MAX];
	struct hf_app *app;
	bool same;

	if (hf_app_read(hf_record_path(apps->storage, file, path), &app, NULL))
		return false;
	same = !strcmp(app->digest, digest);
	hf_app_free(app);
	return same;
}

bool hf_app_store_has_file(const struct hf_app_store *apps, const struct hf_app *app)
{
	return file_holds(apps, &current_file, app->digest);
}

/*
 * Makes the staged file the current one if it has @digest, and otherwise removes it. If the rename
 * fails or is lost in a cut, the next start-up makes it again.
 */
static void resolve_staged_file(struct hf_app_store *apps, const char *digest)
{
	char staged[PATH_MAX], current[PATH_MAX];

	hf_record_path(apps->storage, &staged_file, staged);
	if (!file_holds(apps, &staged_file, digest))
		unlink(staged);
	else if (!rename(staged, hf_record_path(apps->storage, &current_file, current)))
		hf_file_sync_name(current);
}

/* Removes obsolete objects one by one. One that cannot be removed is found at the next start-up. */
static void remove_next(void *context, int result)
{
	struct hf_app_store *apps = context;

	(void)result;
	while (!apps->removal.pending && apps->obsolete.count) {
		char *digest = apps->obsolete.items[--apps->obsolete.count];

		apps->removal = (struct hf_storage_request){ HF_STORE_REMOVE, HF_STORE_PRIORITY,
							     .done = remove_next, .context = apps };
		object_name(digest, apps->removal.name);
		if (*digest && strcmp(digest, apps->current) != 0)
			hf_storage_submit(apps->storage, &apps->removal, NULL);
		free(digest);
	}
}

void hf_app_store_flush(struct hf_app_store *apps)
{
	while (apps->removal.pending)
		hf_storage_wait(apps->storage, &apps->removal);
}

static void make_current(struct hf_app_store *apps, const char *digest)
{
	set_digest(apps->current, digest);
	for (size_t i = 0; i < apps->spares.count; i++)
		hf_lines_add(&apps->obsolete, "%s", apps->spares.items[i]);
	hf_lines_free(&apps->spares);
	remove_next(apps, 0);
}

/* With no retained data to say which is right, a load counts as not made, and the oldest stays. */
void hf_app_store_recover(struct hf_app_store *apps, const char *digest)
{
	const struct hf_object *chosen = NULL;
	struct hf_object *objects;
	size_t count;

	resolve_staged_file(apps, digest ? digest : "");
	if (!hf_storage_has_store(apps->storage))
		return;
	set_digest(apps->current, digest ? digest : "");
	hf_store_list(apps->storage->dev, &objects, &count);
	for (size_t i = 0; i < count; i++) {
		const struct hf_object *object = &objects[i];
		const char *found = object->name + strlen(PREFIX);

		if (strncmp(object->name, PREFIX, strlen(PREFIX)) != 0)
			continue;
		hf_lines_add(&apps->spares, "%s", found);
		if (object->flags & HF_OBJECT_PARTIAL)
			continue;
		if (digest ? !strcmp(found, digest) : !chosen || object->serial < chosen->serial)
			chosen = object;
	}
	if (chosen)
		make_current(apps, chosen->name + strlen(PREFIX));
	hf_app_store_flush(apps);
	free(objects);
}

static int read_object(struct hf_app_store *apps, struct hf_app **app, struct hf_error *error)
{
	char name[HF_OBJECT_NAME_SIZE];
	const struct hf_stored_record record = { .object = object_name(apps->current, name) };
	size_t size;
	void *data;
	int err = hf_record_get(apps->storage, &record, &data, &size, error);

	if (!err)
		err = hf_app_open(data, size, app, error);
	free(data);
	apps->verified = !err && !strcmp((*app)->digest, apps->current);
	if (err)
		hf_error_prefix(error, "cannot use the stored application %.12s", apps->current);
	return err;
}

/* The retained data names the object, so here the object goes before a file that is left over. */
int hf_app_store_read(struct hf_app_store *apps, struct hf_app **app, struct hf_error *error)
{
	char path[PATH_MAX];
	int err;

	*app = NULL;
	err = *apps->current ? read_object(apps, app, error) : -ENOENT;
	if (err != -ENOENT)
		return err;
	if (!access(hf_record_path(apps->storage, &current_file, path), F_OK) || errno != ENOENT)
		return hf_app_read(path, app, error);
	if (*apps->current && apps->spares.count)
		return hf_fail(
			error, err,
			"the retained data belongs to application %.12s, and the store holds another; 'holdfast load' supplies one",
			apps->current);
	return 0;
}

static void cancel_removal(struct hf_lines *digests, const char *digest)
{
	for (size_t i = 0; i < digests->count; i++)
		if (!strcmp(digests->items[i], digest))
			digests->items[i][0] = '\0';
}

/* Returns whether @app is stored already, and makes sure that it is not about to be removed. */
static bool is_stored(struct hf_app_store *apps, const struct hf_app *app)
{
	struct hf_app *stored = NULL;

	if (!hf_storage_has_store(apps->storage))
		return hf_app_store_has_file(apps, app);
	if (!strcmp(apps->staged, app->digest))
		return true;
	cancel_removal(&apps->spares, app->digest);
	cancel_removal(&apps->obsolete, app->digest);
	if (strcmp(apps->current, app->digest) != 0)
		return false;
	if (!apps->verified)
		read_object(apps, &stored, NULL);
	hf_app_free(stored);
	return apps->verified;
}

static int note_put(struct hf_app_store *apps, const struct hf_app *app, int result,
		    struct hf_error *error)
{
	if (!hf_storage_has_store(apps->storage))
		return result;
	if (!result) {
		set_digest(apps->staged, app->digest);
		return 0;
	}
	/* The put may have left a partial object. */
	if (result != -ENOSPC)
		hf_lines_add(&apps->spares, "%s", app->digest);
	return hf_fail_within(error, result, "cannot store the application");
}

int hf_app_store_stage(struct hf_app_store *apps, const struct hf_app *app, struct hf_error *error)
{
	char name[HF_OBJECT_NAME_SIZE];
	/* With a store, staging must not depend on the folder, which may be read-only. */
	const struct hf_stored_record record = { object_name(app->digest, name),
						 .file = hf_storage_has_store(apps->storage) ?
								 NULL :
								 staged_file.file };

	if (is_stored(apps, app))
		return 0;
	return note_put(apps, app,
			hf_record_put(apps->storage, &record, app->file, app->file_size, error),
			error);
}

int hf_app_store_upload(struct hf_app_store *apps, const struct hf_app *app,
			void (*done)(void *context, int result), void *context,
			struct hf_error *error)
{
	if (!hf_storage_has_store(apps->storage) || is_stored(apps, app))
		return 0;
	apps->upload = (struct hf_storage_request){ HF_STORE_PUT, .size = app->file_size,
						    .done = done, .context = context };
	object_name(app->digest, apps->upload.name);
	if (hf_storage_submit(apps->storage, &apps->upload, app->file))
		return hf_app_store_finish_upload(apps, app, error);
	return -EINPROGRESS;
}

int hf_app_store_finish_upload(struct hf_app_store *apps, const struct hf_app *app,
			       struct hf_error *error)
{
	if (apps->upload.result)
		hf_explain_request(apps->storage->dev, &apps->upload, error);
	return note_put(apps, app, apps->upload.result, error);
}

void hf_app_store_commit(struct hf_app_store *apps, const struct hf_app *app)
{
	resolve_staged_file(apps, app->digest);
	if (!hf_storage_has_store(apps->storage))
		return;
	if (!strcmp(apps->staged, app->digest))
		apps->staged[0] = '\0';
	hf_lines_add(&apps->spares, "%s", apps->current);
	apps->verified = true;
	make_current(apps, app->digest);
	hf_record_remove(apps->storage, &current_file, NULL);
}

void hf_app_store_drop(struct hf_app_store *apps, const struct hf_app *app)
{
	resolve_staged_file(apps, "");
	if (strcmp(apps->staged, app->digest) != 0)
		return;
	apps->staged[0] = '\0';
	hf_lines_add(&apps->obsolete, "%s", app->digest);
	remove_next(apps, 0);
}
