// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Writes and reads application bundles. A bundle holds one or two programs. Each is a struct
 * header, the offset of each root variable, and the application file. A bundle that is read came
 * over the network, so its layout is checked before use.
 */
#include <linux/holdfast.h>
#include <stdlib.h>
#include <string.h>

#include "base/assert.h"
#include "base/macros.h"
#include "pair/bundle.h"

struct header {
	uint64_t tag;
	int64_t version;
	uint32_t file_size;
	uint32_t root_count;
	uint32_t size;
	uint32_t area_count;
	struct hf_area areas[HF_AREAS_MAX];
	uint32_t task_areas[HF_TASKS_MAX];
};

struct hf_bundle *hf_bundle_alloc(uint64_t tag, size_t size)
{
	struct hf_bundle *bundle = malloc(sizeof(*bundle) + size);

	if (bundle) {
		atomic_init(&bundle->references, 1);
		bundle->tag = tag;
		bundle->size = size;
	}
	return bundle;
}

struct hf_bundle *hf_bundle_get(struct hf_bundle *bundle)
{
	if (bundle)
		bundle->references++;
	return bundle;
}

void hf_bundle_put(struct hf_bundle *bundle)
{
	if (bundle && HF_ASSERT(bundle->references) && !--bundle->references)
		free(bundle);
}

static size_t size_of(const struct hf_bundle_program *program)
{
	return sizeof(struct header) + program->app->tables.root_count * sizeof(uint32_t) +
	       program->app->file_size;
}

static uint8_t *put_program(uint8_t *at, const struct hf_bundle_program *program)
{
	const struct hf_layout *layout = &program->layout;
	struct header header = {
		.tag = program->tag,
		.version = layout->version,
		.file_size = (uint32_t)program->app->file_size,
		.root_count = program->app->tables.root_count,
		.size = layout->size,
		.area_count = layout->area_count,
	};

	memcpy(header.areas, layout->areas, sizeof(header.areas));
	memcpy(header.task_areas, layout->task_areas, sizeof(header.task_areas));
	at = mempcpy(at, &header, sizeof(header));
	at = mempcpy(at, layout->at, header.root_count * sizeof(*layout->at));
	return mempcpy(at, program->app->file, header.file_size);
}

struct hf_bundle *hf_bundle_make(const struct hf_bundle_program *program,
				 const struct hf_bundle_program *previous)
{
	struct hf_bundle *bundle = hf_bundle_alloc(
		program->tag, size_of(program) + (previous ? size_of(previous) : 0));
	uint8_t *next = bundle ? put_program(bundle->bytes, program) : NULL;

	if (next && previous)
		put_program(next, previous);
	return bundle;
}

static bool lies_within(uint32_t start, uint32_t size, uint32_t low, uint32_t high)
{
	return start >= low && start <= high && size <= high - start;
}

/* Returns whether every area and root variable of @layout lies within the data memory. */
static bool is_valid(const struct hf_layout *layout, const struct hf_tables *tables)
{
	bool valid = layout->size <= HF_MAX_MEMORY && layout->size % HF_AREA_ALIGN == 0 &&
		     layout->area_count >= 2 && layout->area_count <= HF_AREAS_MAX;

	for (uint32_t i = 0; valid && i < layout->area_count; i++)
		valid = lies_within(layout->areas[i].start, layout->areas[i].size, HF_IMAGE_END,
				    layout->size);
	for (uint32_t i = 0; valid && i < tables->task_count; i++)
		valid = layout->task_areas[i] < layout->area_count;
	for (uint32_t i = 0; valid && i < tables->root_count; i++) {
		const struct hf_root *root = &tables->roots[i];

		valid = root->kind == HF_ROOT_LOCATED ?
				layout->at[i] == root->image_offset :
				layout->at[i] % HF_ROOT_ALIGN == 0 &&
					lies_within(layout->at[i], hf_root_footprint(root),
						    HF_IMAGE_END, layout->size);
	}
	return valid;
}

static int make_layout(struct hf_layout *layout, const struct header *header,
		       const uint8_t *offsets, const struct hf_tables *tables,
		       struct hf_error *error)
{
	*layout = (struct hf_layout){
		.at = calloc(header->root_count + 1, sizeof(*layout->at)),
		.area_count = header->area_count,
		.size = header->size,
		.end = header->size + roundup(tables->stack, HF_AREA_ALIGN),
		.version = header->version,
	};
	if (!layout->at)
		return hf_fail_memory(error);
	memcpy(layout->at, offsets, header->root_count * sizeof(*layout->at));
	memcpy(layout->areas, header->areas, sizeof(header->areas));
	memcpy(layout->task_areas, header->task_areas, sizeof(header->task_areas));
	if (header->root_count == tables->root_count && is_valid(layout, tables))
		return 0;
	hf_layout_free(layout);
	return hf_fail(error, -EBADMSG, "its layout does not fit its application");
}

int hf_bundle_read(const struct hf_bundle *bundle, size_t *at, struct hf_bundle_program *program,
		   struct hf_error *error)
{
	const uint8_t *offsets = bundle->bytes + *at + sizeof(struct header);
	struct header header = { .root_count = 0 };
	uint64_t size;
	int err;

	memcpy(&header, bundle->bytes + *at, MIN(sizeof(header), bundle->size - *at));
	size = sizeof(header) + (uint64_t)header.root_count * sizeof(uint32_t) + header.file_size;
	if (size > bundle->size - *at)
		return hf_fail(error, -EBADMSG, "it is cut short");
	*at += size;
	program->tag = header.tag;
	err = hf_app_open(bundle->bytes + *at - header.file_size, header.file_size, &program->app,
			  error);
	if (err)
		return err;
	err = make_layout(&program->layout, &header, offsets, &program->app->tables, error);
	if (err)
		hf_app_free(program->app);
	return err;
}
