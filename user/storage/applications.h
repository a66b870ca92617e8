/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The application that the controller starts with: an object in the store, named by its digest, or
 * with no ready store a file in the controller's folder.
 *
 * The device stores an application's digest with its retained data, and that step is what makes a
 * load happen. The application is staged before it and the old one removed after it, so after a cut
 * at any point the digest says which of the two belongs to the data.
 */
#ifndef HF_STORAGE_APPLICATIONS_H
#define HF_STORAGE_APPLICATIONS_H

#include "app/app.h"
#include "holdfast/device.h"

struct hf_shelf {
	char *current;
	char *staged;

	struct hf_dev *dev; /* NULL while the files are used */
	char wanted[HF_DIGEST_TEXT_SIZE]; /* the current one in the store, or empty */
	bool intact; /* that one has been read or written */
	char delivered[HF_DIGEST_TEXT_SIZE]; /* the staged one, or empty */
	struct hf_lines others; /* digests of those that go when the next one is kept */
	struct hf_lines doomed; /* and of those that go now */
	uint32_t ticket; /* of a removal, or 0 */
};

int hf_shelf_open(struct hf_shelf *shelf, const char *directory, struct hf_error *error);
/* From now on the store is used, and nothing is known of what it holds. */
void hf_shelf_use_store(struct hf_shelf *shelf, struct hf_dev *dev);
void hf_shelf_close(struct hf_shelf *shelf);

/* Finishes or undoes a load that was cut. @digest is the retained data's, or NULL. */
void hf_shelf_recover(struct hf_shelf *shelf, const char *digest);

/* Sets *@app to NULL if there is none. */
int hf_shelf_read(struct hf_shelf *shelf, struct hf_app **app, struct hf_error *error);

/* Writes nothing if @app is there already. hf_shelf_keep() or hf_shelf_drop() must follow. */
int hf_shelf_stage(struct hf_shelf *shelf, const struct hf_app *app, struct hf_error *error);
void hf_shelf_keep(struct hf_shelf *shelf, const struct hf_app *app);
void hf_shelf_drop(struct hf_shelf *shelf, const struct hf_app *app);
/* Whether the folder holds @app, as it does until that has been moved to the store. */
bool hf_shelf_has_file(const struct hf_shelf *shelf, const struct hf_app *app);

/*
 * For a caller that cannot wait for the store: if this returns true, it puts @app there as @name,
 * and calls hf_shelf_delivered(), after which staging is immediate.
 */
bool hf_shelf_needs(struct hf_shelf *shelf, const struct hf_app *app,
		    char name[HF_OBJECT_NAME_SIZE]);
/* Returns @result, which is the put's, and explains it. */
int hf_shelf_delivered(struct hf_shelf *shelf, const struct hf_app *app, int result,
		       struct hf_error *error);

/* Goes on with removing. Unless it may @wait, it returns true while there is more to do. */
bool hf_shelf_tidy(struct hf_shelf *shelf, bool wait);

#endif
