/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The application store keeps the application that the controller starts with, the current one. In
 * the store an application is an object named by its digest. Without a store it is a file.
 *
 * The device stores an application's digest with its retained data, and that step is what makes a
 * load happen. The new application is staged before that step and the old one is removed after it,
 * so after a cut at any point the digest says which of the two belongs to the retained data.
 *
 * Only the main thread uses it. Applications that are passed in stay the caller's.
 */
#ifndef HF_STORAGE_APPLICATIONS_H
#define HF_STORAGE_APPLICATIONS_H

#include "app/app.h"
#include "storage/storage.h"

/* Set @storage, and leave the rest zero. The other members describe objects in the store. */
struct hf_app_store {
	struct hf_storage *storage;
	char current[HF_DIGEST_TEXT_SIZE]; /* the digest of the current one, or empty */
	bool verified; /* the current one has been read or written without an error */
	char staged[HF_DIGEST_TEXT_SIZE]; /* the digest of the staged one, or empty */
	struct hf_lines spares; /* digests that become obsolete when one is next made current */
	struct hf_lines obsolete; /* digests that are waiting to be removed */
	struct hf_storage_request removal;
	struct hf_storage_request upload; /* pending while hf_app_store_upload() is under way */
};

/* After a format, forgets what the store held. */
void hf_app_store_forget(struct hf_app_store *apps);
void hf_app_store_free(struct hf_app_store *apps);

/* At start-up, finishes or undoes a load that was cut. @digest is the retained data's, or NULL. */
void hf_app_store_recover(struct hf_app_store *apps, const char *digest);

/* Reads the current application, which the caller frees. Sets *@app to NULL if there is none. */
int hf_app_store_read(struct hf_app_store *apps, struct hf_app **app, struct hf_error *error);

/* Stores @app beside the current one, unless it is there already. A commit or a drop follows. */
int hf_app_store_stage(struct hf_app_store *apps, const struct hf_app *app, struct hf_error *error);
/* Makes the staged @app the current one, and begins to remove the others. */
void hf_app_store_commit(struct hf_app_store *apps, const struct hf_app *app);
/* Begins to remove the staged @app. */
void hf_app_store_drop(struct hf_app_store *apps, const struct hf_app *app);
/* Waits until the removals that have been begun are done. */
void hf_app_store_flush(struct hf_app_store *apps);

/*
 * Does the slow part of staging @app in the background. If this returns -EINPROGRESS, @done is
 * called when the store has answered, and must call hf_app_store_finish_upload() for the outcome.
 */
int hf_app_store_upload(struct hf_app_store *apps, const struct hf_app *app,
			void (*done)(void *context, int result), void *context,
			struct hf_error *error);
int hf_app_store_finish_upload(struct hf_app_store *apps, const struct hf_app *app,
			       struct hf_error *error);

/* Returns whether the controller's folder holds @app, as it does until the store has taken it. */
bool hf_app_store_has_file(const struct hf_app_store *apps, const struct hf_app *app);

#endif
