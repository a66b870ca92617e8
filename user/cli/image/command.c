// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The command image, which checks, reads or updates a store or a dump of persistent RAM that no
 * controller is using.
 */
#include <stdio.h>
#include <stdlib.h>

#include "app/retain/backup.h"
#include "app/values/value.h"
#include "base/clock.h"
#include "cli/cli.h"
#include "cli/image/offline.h"
#include "storage/explain.h"
#include "storage/objects.h"

static const char *explain_store(enum hf_store_state state)
{
	switch (state) {
	case HF_STORE_NEWER:
		return "a newer release wrote the store";
	case HF_STORE_TRUNCATED:
		return "the store is smaller than when it was formatted";
	case HF_STORE_FOREIGN:
		return "the store has no intact label";
	default:
		return "there is no store";
	}
}

static int require_store(const struct hf_offline *image, struct hf_error *error)
{
	if (image->store_state == HF_STORE_READY)
		return 0;
	return hf_fail(error, -ENOMEDIUM, "%s: %s", image->path, explain_store(image->store_state));
}

/* Opens the description of the retained data, or explains why there is no usable data. */
static int describe(const struct hf_offline *image, struct hf_description *description,
		    struct hf_error *error)
{
	const struct hf_retained *retained = &image->retained;
	int ret;

	if (retained->state == HF_RETAINED_BLANK && !image->retained_file &&
	    require_store(image, error))
		return -ENOMEDIUM;
	if (retained->state == HF_RETAINED_BLANK)
		return hf_fail(error, -ENODATA, "%s holds no retained data", image->path);
	if (retained->state != HF_RETAINED_VALID)
		return hf_fail(error, -EUCLEAN, "the retained data cannot be used: %s",
			       hf_explain_damage(retained->state));
	ret = hf_description_open(description, retained->description, retained->description_size,
				  error);
	if (!ret && hf_spans_bytes(&description->spans) != (size_t)retained->image_words * HF_WORD)
		return hf_fail(error, -EUCLEAN, "the retained values do not fit their names");
	return ret;
}

/* Each check_*() function prints what it finds, and returns the number of damaged items. */
static u32 check_object(struct hf_offline *image, const struct hf_object *object)
{
	struct hf_text name = { 0 };
	void *data = NULL;
	int err = 0;
	u32 size;

	hf_value_quote(object->name, strlen(object->name), &name);
	if (object->flags & HF_OBJECT_PARTIAL)
		printf("partial: %s has %u of %u bytes\n", hf_text_get(&name), object->size,
		       object->intended);
	else
		err = hf_offline_get(image, object->name, &data, &size);
	if (err)
		printf("damaged: %s: %s\n", hf_text_get(&name),
		       err == -EBADMSG ? "its contents fail their checksum" : strerror(-err));
	free(data);
	hf_text_free(&name);
	return !!err;
}

static u32 check_store(struct hf_offline *image)
{
	u32 count, whole = 0, damaged = image->objects.damaged;
	struct hf_object objects[HF_MAX_SLOTS];

	if (image->store_state == HF_STORE_NONE || image->store_state == HF_STORE_BLANK) {
		printf("objects: %s\n", explain_store(image->store_state));
		return 0;
	}
	if (image->store_state != HF_STORE_READY) {
		printf("damaged: %s\n", explain_store(image->store_state));
		return 1;
	}
	if (damaged)
		printf("damaged: the headers of objects: %u\n", damaged);
	count = hf_objects_list(&image->objects, objects, HF_MAX_SLOTS);
	for (u32 i = 0; i < count; i++) {
		u32 bad = check_object(image, &objects[i]);

		damaged += bad;
		whole += !bad && !(objects[i].flags & HF_OBJECT_PARTIAL);
	}
	printf("objects: %u intact\n", whole);
	return damaged;
}

static u32 check_retained(const struct hf_offline *image)
{
	struct hf_description description = { 0 };
	char date[HF_DATE_SIZE];
	struct hf_error why;
	int ret;

	if (image->retained.state == HF_RETAINED_BLANK) {
		printf("retained data: none found\n");
		return 0;
	}
	ret = describe(image, &description, &why);
	if (ret)
		printf("damaged: %s\n", why.text);
	else
		printf("retained data: %u bytes, intact\n", image->retained.image_words * HF_WORD);
	if (!ret && !image->retained_file)
		printf("last checkpoint: %s%s\n", hf_date_format(image->checkpoint.date, date),
		       image->checkpoint.record.cause == HF_CAUSE_RUNNING ?
			       ", while running; later scans may be lost" :
			       "");
	hf_description_free(&description);
	return !!ret;
}

static int check(struct hf_offline *image, struct hf_error *error)
{
	u32 damaged = check_store(image);

	damaged += check_retained(image);
	return damaged ? hf_fail(error, -EUCLEAN, "%s is damaged", image->path) : 0;
}

static int list(struct hf_offline *image, const struct hf_arguments *arguments,
		struct hf_error *error)
{
	struct hf_object objects[HF_MAX_SLOTS];
	int ret = require_store(image, error);
	json_t *listing;

	if (ret)
		return ret;
	listing =
		hf_object_listing(objects, hf_objects_list(&image->objects, objects, HF_MAX_SLOTS));
	if (!listing)
		return hf_fail_memory(error);
	hf_cli_print_objects(arguments, listing);
	json_decref(listing);
	return 0;
}

static int get(struct hf_offline *image, const char *wanted, struct hf_error *error)
{
	char name[HF_OBJECT_NAME_SIZE] = "";
	int ret = require_store(image, error);
	void *data = NULL;
	u32 size = 0;

	if (ret)
		return ret;
	if (snprintf(name, sizeof(name), "%s", wanted) < (int)sizeof(name))
		ret = hf_offline_get(image, name, &data, &size);
	else
		ret = -ENOENT;
	if (ret == -ENOENT)
		hf_error_set(error, "%s holds no whole object '%s'", image->path, wanted);
	else if (ret)
		hf_error_set(error, "cannot read '%s': %s", wanted,
			     ret == -EBADMSG ? "it is damaged" : strerror(-ret));
	else if (fwrite(data, 1, size, stdout) != size)
		ret = hf_fail_errno(error, "cannot write the output");
	free(data);
	return ret;
}

static int export(struct hf_offline *image, struct hf_error *error)
{
	struct hf_description description = { 0 };
	int ret = describe(image, &description, error);

	if (!ret)
		ret = hf_backup_write(&description, image->retained.image,
				      (size_t)image->retained.image_words * HF_WORD, stdout, error);
	hf_description_free(&description);
	return ret;
}

static int apply(struct hf_offline *image, const struct hf_description *description,
		 const struct hf_backup *backup, struct hf_error *error)
{
	int ret;

	hf_backup_apply(backup, description, image->retained.image);
	ret = hf_offline_save(image);
	if (ret)
		return hf_fail(error, ret,
			       "cannot write %s, which has the old or the new values: %s",
			       image->path, strerror(-ret));
	for (size_t i = 0; i < backup->skipped.count; i++)
		fprintf(stderr, "holdfast: skipped %s\n", backup->skipped.items[i]);
	fprintf(stderr, "holdfast: values imported: %zu\n", backup->count);
	return 0;
}

static int import(struct hf_offline *image, const char *path, struct hf_error *error)
{
	struct hf_description description = { 0 };
	int ret = describe(image, &description, error);
	struct hf_backup backup;
	char *text = NULL;

	if (!ret)
		ret = hf_cli_read_text(path, &text, error);
	if (!ret)
		ret = hf_backup_parse(&backup, path, text, &description.tables, &description.layout,
				      error);
	if (!ret) {
		ret = apply(image, &description, &backup, error);
		hf_backup_free(&backup);
	}
	free(text);
	hf_description_free(&description);
	return ret;
}

static int run_on(struct hf_offline *image, const struct hf_arguments *arguments,
		  struct hf_error *error)
{
	const char **words = arguments->operands.items;

	if (!strcmp(words[0], "check"))
		return check(image, error);
	if (!strcmp(words[0], "list"))
		return list(image, arguments, error);
	if (!strcmp(words[0], "get"))
		return get(image, words[2], error);
	return strcmp(words[0], "export") ? import(image, words[2], error) : export(image, error);
}

static int run(const struct hf_arguments *arguments, struct hf_error *error)
{
	const char **words = arguments->operands.items;
	struct hf_offline image;
	int ret = hf_offline_open(&image, words[1], !strcmp(words[0], "import"), error);

	if (!ret)
		ret = run_on(&image, arguments, error);
	hf_offline_close(&image);
	return ret;
}

int hf_command_image(const struct hf_arguments *arguments, struct hf_error *error)
{
	static const struct hf_action actions[] = {
		{ "check", "IMAGE", 1, 0, run },       { "list", "IMAGE", 1, HF_TAKES(JSON), run },
		{ "get", "IMAGE NAME", 2, 0, run },    { "export", "IMAGE", 1, 0, run },
		{ "import", "IMAGE FILE", 2, 0, run }, { 0 },
	};

	return hf_action_run(actions, arguments, error);
}
