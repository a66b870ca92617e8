/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The one way in which services reach the program's variables: browsing them, reading one committed
 * state, subscribing, noticing a change of program, writing and forcing. A service only translates
 * its protocol. Every check of what a client may write belongs in this folder.
 *
 * A write goes this way. A service calls hf_variables_set() or one of its kind in the main thread,
 * or hf_variables_submit() in a thread of its own, as the Modbus server does. In that case queue.c
 * hands the write to the main thread. There, runtime/task/write.c takes the scan locks of the tasks
 * concerned, applies the forces, and has the device commit it. The service's calling thread then
 * waits until the standby, if there is one, has that commit too.
 *
 * Only the main thread calls these functions, except where one says otherwise. All arguments stay
 * the caller's. Those that need a loaded program fail with -ENODATA and the reason if there is
 * none.
 */
#ifndef HF_RUNTIME_VARIABLES_VARIABLES_H
#define HF_RUNTIME_VARIABLES_VARIABLES_H

#include "app/app.h"
#include "app/values/name.h"
#include "runtime/task/write.h"
#include "runtime/watch/subscription.h"
#include "storage/log.h"

struct hf_controller;
struct hf_variables;

/* The names, types and places of the loaded program's variables. */
struct hf_symbols {
	const struct hf_tables *tables;
	const struct hf_layout *layout;
	/*
	 * This changes with the program. The pointers above, and whatever was found through them,
	 * are valid until then. A service that keeps any compares the serial before each use.
	 */
	unsigned int serial;
};

int hf_variables_browse(struct hf_variables *variables, struct hf_symbols *symbols,
			struct hf_error *error);

/* A sample is some parts of the data memory, all from one commit. It starts as all zeros. */
struct hf_sample {
	struct hf_spans spans;
	struct hf_range *ranges; /* this and the next two are made by the first read */
	uint8_t *data;
	size_t *starts; /* where each range is within @data */
};

/* Adds @size bytes at @offset. This must come before the first read. */
int hf_sample_add(struct hf_sample *sample, uint32_t offset, uint32_t size);
/* After a read, returns the bytes that were added with @offset. */
const uint8_t *hf_sample_at(const struct hf_sample *sample, uint32_t offset);
void hf_sample_free(struct hf_sample *sample);

enum hf_read_mode {
	/* The latest commit is read, for a person to look at. */
	HF_READ_LATEST,
	/*
	 * In a pair, the read waits until a takeover could no longer undo the commit. It gives
	 * -EAGAIN on a node that neither drives the outputs nor is a standby with an up-to-date
	 * copy.
	 */
	HF_READ_REPLICATED,
};

int hf_variables_read(struct hf_variables *variables, struct hf_sample *sample,
		      enum hf_read_mode mode, struct hf_error *error);
/* Any thread may call this. It makes a replicated read of @ranges into @data, side by side. */
int hf_variables_read_ranges(struct hf_variables *variables, const struct hf_range *ranges,
			     size_t count, void *data);

/* Appends to @values the text of each of @names, an array of strings, all from one commit. */
int hf_variables_get(struct hf_variables *variables, const json_t *names, json_t *values,
		     struct hf_error *error);
/* Appends to @names the name of every retained value. */
int hf_variables_list_retained(struct hf_variables *variables, json_t *names,
			       struct hf_error *error);
/*
 * Adds to @reply what a live view shows of @names: the single values that they stand for, which of
 * them are forced, and how many scans @task has made. If @task is NULL, the task that uses the most
 * of the values is taken.
 */
int hf_variables_view(struct hf_variables *variables, const json_t *names, const char *task,
		      json_t *reply, struct hf_error *error);
/* Gives the digest of the whole data memory, by which two controllers' states can be compared. */
int hf_variables_digest(struct hf_variables *variables, char digest[HF_DIGEST_TEXT_SIZE],
			struct hf_error *error);
/*
 * Gives the description of the retained data and then its bytes, in *@data, which the caller frees.
 */
int hf_variables_export(struct hf_variables *variables, void **data, size_t *size,
			size_t *description_size, struct hf_error *error);

/* runtime/watch/subscription.h says how to take the rows, and how to close the subscription. */
int hf_variables_subscribe(struct hf_variables *variables,
			   const struct hf_subscription_request *request,
			   struct hf_subscription **subscription, struct hf_error *error);

/* Checks @value, a literal or an initialiser, against the type of @name, and commits it. */
int hf_variables_set(struct hf_variables *variables, const char *name, const char *value,
		     struct hf_error *error);
/*
 * Commits the values of a backup, and adds their counts to @reply. @text is the contents of @file,
 * and is overwritten.
 */
int hf_variables_import(struct hf_variables *variables, const char *file, char *text, json_t *reply,
			struct hf_error *error);
/*
 * For any thread but the main one, commits @write. That may take as long as a scan or a load. It
 * fails as hf_write_between_scans() does, or with -EAGAIN if the write was made but the standby may
 * have taken over without it.
 */
int hf_variables_submit(struct hf_variables *variables, const struct hf_write *write);

int hf_variables_force(struct hf_variables *variables, const char *name, const char *value,
		       bool persistent, struct hf_report *report, struct hf_error *error);
/* Ends the forces on @name and its parts, or all forces if @name is NULL. */
int hf_variables_unforce(struct hf_variables *variables, const char *name, struct hf_error *error);

#endif
