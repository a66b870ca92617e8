// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Checking what a mounted store holds against what the model allows; see model.h. */
#include <stdio.h>
#include <stdlib.h>

#include "model.h"

const char *model_name(u32 name)
{
	static char names[NAMES][HF_OBJECT_NAME_SIZE];

	names[name][0] = (char)('a' + name);
	return names[name];
}

u8 *model_data(s64 date)
{
	static u64 pool[MAX_UNITS * PAYLOAD / HF_WORD + DATES];
	u64 seed = 1;

	if (!pool[0])
		for (size_t i = 0; i < sizeof(pool) / sizeof(*pool); i++)
			pool[i] = random_next(&seed);
	return (u8 *)(pool + date);
}

void model_set_only(struct model *model, u32 name, s64 date)
{
	model->may_lack[name] = !date;
	for (s64 other = 1; other < DATES; other++)
		if (model->operations[other].name == name)
			model->operations[other].possible = other == date;
}

void model_clear(struct model *model, s64 date)
{
	for (u32 i = 0; i < DATES; i++)
		free(model->operations[i].image);
	memset(model->operations, 0, sizeof(model->operations));
	memset(model->may_lack, true, sizeof(model->may_lack));
	model->format = date;
	model->formatting = 0;
	model->listed_partial = 0;
}

static bool unit_arrived(const struct drive *drive, const struct operation *operation, s64 date,
			 u32 unit)
{
	u32 size = (u32)hf_min(operation->size - unit * PAYLOAD, PAYLOAD);
	static u64 words[HF_UNIT_WORDS];

	for (size_t i = 0; i * HF_BLOCK_SIZE < size + HF_WORD; i++)
		memcpy(words + i * HF_BLOCK_WORDS,
		       drive_peek(drive, operation->unit_blocks[unit] + i), HF_BLOCK_SIZE);
	return words[0] == operation->unit_sums[unit] &&
	       !memcmp(words + 1, model_data(date) + (size_t)unit * PAYLOAD, size) &&
	       hf_is_zero((u8 *)(words + 1) + size, -size % HF_WORD);
}

static u32 length_on_disk(const struct drive *drive, const struct operation *operation, s64 date)
{
	u32 unit = 0;

	while (unit < operation->units && unit_arrived(drive, operation, date, unit))
		unit++;
	return unit * PAYLOAD;
}

static void check_object(struct model *model, struct mount *mount, const struct hf_object *object)
{
	const struct operation *operation = &model->operations[object->date];
	static u8 data[MAX_UNITS * PAYLOAD];
	u32 size = sizeof(data);

	expect(model,
	       operation->name < NAMES && !strcmp(object->name, model_name(operation->name)));
	expect(model, object->intended == operation->size);
	expect(model, !(object->flags & HF_OBJECT_PRIORITY) == !operation->region);
	if (object->flags & HF_OBJECT_PARTIAL) {
		const struct drive *drive = (struct drive *)mount->volume.disk;

		expect(model,
		       (operation->has_length && object->size == operation->length) ||
			       (object->date != model->listed_partial &&
				object->size == length_on_disk(drive, operation, object->date)));
		return;
	}
	expect(model, operation->possible);
	expect(model, mount_get(mount, object->name, data, &size) == 0);
	expect(model, size == operation->size && object->size == size);
	expect(model, !memcmp(data, model_data(object->date), size));
}

void model_check_objects(struct model *model, struct mount *mount, bool adopt)
{
	u32 units[HF_REGIONS] = { 0 }, slots[HF_REGIONS] = { 0 };
	s64 whole[NAMES] = { 0 }, partial[NAMES] = { 0 };
	struct hf_object list[2 * NAMES];
	u32 count = hf_objects_list(&mount->objects, list, 2 * NAMES);

	expect(model, count <= 2 * NAMES && !mount->objects.damaged);
	for (const struct hf_object *object = list; object < list + count; object++) {
		bool is_partial = object->flags & HF_OBJECT_PARTIAL;
		s64 *found = is_partial ? partial : whole;
		struct operation *operation;

		expect(model, object->date > model->format && object->date < DATES);
		check_object(model, mount, object);
		operation = &model->operations[object->date];
		expect(model, !found[operation->name]);
		found[operation->name] = object->date;
		slots[operation->region]++;
		units[operation->region] +=
			is_partial ? 0 : (operation->size + PAYLOAD - 1) / PAYLOAD;
		if (adopt && is_partial) {
			operation->has_length = true;
			operation->length = object->size;
		}
	}
	for (u32 name = 0; name < NAMES; name++) {
		expect(model, whole[name] || model->may_lack[name]);
		expect(model, !partial[name] || partial[name] > whole[name]);
		if (adopt)
			model_set_only(model, name, whole[name]);
	}
	expect(model,
	       !model->listed_partial || partial[model->operations[model->listed_partial].name] ==
						 model->listed_partial);
	for (u32 region = 0; region < HF_REGIONS; region++) {
		struct hf_region_info room;

		hf_objects_room(&mount->objects, region, &room);
		expect(model, room.size - room.free == (u64)units[region] * PAYLOAD);
		expect(model, room.slots - room.free_slots == slots[region]);
	}
}

static void check_retained(const struct model *model, const struct mount *mount)
{
	const struct hf_retained *retained = &mount->retained;
	s64 date = mount->facts.date;
	const struct operation *operation;

	if (retained->state == HF_RETAINED_BLANK) {
		expect(model, model->may_lack[NAMES]);
		return;
	}
	expect(model, retained->state == HF_RETAINED_VALID && date > 0 && date < DATES);
	operation = &model->operations[date];
	expect(model, operation->name == NAMES && operation->possible);
	expect(model, retained->clock == -date && mount->facts.record.date == date);
	expect(model, retained->description_size == operation->size);
	expect(model,
	       !memcmp(retained->description, model_data(operation->program), operation->size));
	expect(model, retained->image_words == operation->words);
	expect(model,
	       !memcmp(retained->image, operation->image, (size_t)operation->words * HF_WORD));
}

void model_check(struct model *model, struct mount *mount, int state, bool adopt)
{
	if (state == HF_STORE_BLANK && !model->format)
		return;
	expect(model, state == HF_STORE_READY);
	if (model->formatting && mount->volume.label.date == model->formatting) {
		expect(model, !hf_objects_list(&mount->objects, NULL, 0));
		expect(model, mount->retained.state == HF_RETAINED_BLANK);
		if (adopt)
			model_clear(model, model->formatting);
		return;
	}
	expect(model, mount->volume.label.date == model->format);
	model_check_objects(model, mount, adopt);
	check_retained(model, mount);
	if (adopt) {
		model->formatting = 0;
		model_set_only(model, NAMES, mount->facts.date);
	}
}
