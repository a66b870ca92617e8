/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The application that the controller starts with, in its folder.
 *
 * The device stores an application's digest with its retained data, and that step is what makes a
 * load happen. The file is staged before it and kept after it, so after a cut at any point the
 * digest says which of the two files belongs to the data.
 */
#ifndef HF_RUNTIME_SHELF_H
#define HF_RUNTIME_SHELF_H

#include "app/app.h"

struct hf_shelf {
	char *current;
	char *staged;
};

int hf_shelf_open(struct hf_shelf *shelf, const char *directory, struct hf_error *error);
void hf_shelf_close(struct hf_shelf *shelf);

/* Finishes or undoes a load that was cut. @digest is the retained data's, or NULL. */
void hf_shelf_settle(struct hf_shelf *shelf, const char *digest);

/* Sets *@app to NULL if there is none. */
int hf_shelf_read(struct hf_shelf *shelf, struct hf_app **app, struct hf_error *error);

/* Writes nothing if @app is the current one already. hf_shelf_settle() must follow. */
int hf_shelf_stage(struct hf_shelf *shelf, const struct hf_app *app, struct hf_error *error);

#endif
