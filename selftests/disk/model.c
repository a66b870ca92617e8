// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Judging a mounted store by the model. */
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

void model_settle(struct model *model, u32 name, s64 date)
{
	model->may_lack[name] = !date;
	for (s64 other = 1; other < DATES; other++)
		if (model->deeds[other].name == name)
			model->deeds[other].possible = other == date;
}

void model_clear(struct model *model, s64 date)
{
	for (u32 i = 0; i < DATES; i++)
		free(model->deeds[i].image);
	memset(model->deeds, 0, sizeof(model->deeds));
	memset(model->may_lack, true, sizeof(model->may_lack));
	model->format = date;
	model->formatting = 0;
	model->listed_partial = 0;
}

static bool unit_arrived(const struct drive *drive, const struct deed *deed, s64 date, u32 unit)
{
	u32 size = (u32)hf_min(deed->size - unit * PAYLOAD, PAYLOAD);
	static u64 words[HF_UNIT_WORDS];

	for (size_t i = 0; i * HF_BLOCK_SIZE < size + HF_WORD; i++)
		memcpy(words + i * HF_BLOCK_WORDS, drive_peek(drive, deed->unit_blocks[unit] + i),
		       HF_BLOCK_SIZE);
	return words[0] == deed->unit_sums[unit] &&
	       !memcmp(words + 1, model_data(date) + (size_t)unit * PAYLOAD, size) &&
	       hf_is_zero((u8 *)(words + 1) + size, -size % HF_WORD);
}

static u32 length_on_disk(const struct drive *drive, const struct deed *deed, s64 date)
{
	u32 unit = 0;

	while (unit < deed->units && unit_arrived(drive, deed, date, unit))
		unit++;
	return unit * PAYLOAD;
}

static void check_object(struct model *model, struct mount *mount, const struct hf_object *object)
{
	const struct deed *deed = &model->deeds[object->date];
	static u8 data[MAX_UNITS * PAYLOAD];
	u32 size = sizeof(data);

	expect(model, deed->name < NAMES && !strcmp(object->name, model_name(deed->name)));
	expect(model, object->intended == deed->size);
	expect(model, !(object->flags & HF_OBJECT_PRIORITY) == !deed->region);
	if (object->flags & HF_OBJECT_PARTIAL) {
		const struct drive *drive = (struct drive *)mount->volume.disk;

		expect(model, (deed->has_length && object->size == deed->length) ||
				      (object->date != model->listed_partial &&
				       object->size == length_on_disk(drive, deed, object->date)));
		return;
	}
	expect(model, deed->possible);
	expect(model, mount_get(mount, object->name, data, &size) == 0);
	expect(model, size == deed->size && object->size == size);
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
		struct deed *deed;

		expect(model, object->date > model->format && object->date < DATES);
		check_object(model, mount, object);
		deed = &model->deeds[object->date];
		expect(model, !found[deed->name]);
		found[deed->name] = object->date;
		slots[deed->region]++;
		units[deed->region] += is_partial ? 0 : (deed->size + PAYLOAD - 1) / PAYLOAD;
		if (adopt && is_partial) {
			deed->has_length = true;
			deed->length = object->size;
		}
	}
	for (u32 name = 0; name < NAMES; name++) {
		expect(model, whole[name] || model->may_lack[name]);
		expect(model, !partial[name] || partial[name] > whole[name]);
		if (adopt)
			model_settle(model, name, whole[name]);
	}
	expect(model, !model->listed_partial || partial[model->deeds[model->listed_partial].name] ==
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
	const struct deed *deed;

	if (retained->state == HF_RETAINED_BLANK) {
		expect(model, model->may_lack[NAMES]);
		return;
	}
	expect(model, retained->state == HF_RETAINED_VALID && date > 0 && date < DATES);
	deed = &model->deeds[date];
	expect(model, deed->name == NAMES && deed->possible);
	expect(model, retained->clock == -date && mount->facts.record.date == date);
	expect(model, retained->description_size == deed->size);
	expect(model, !memcmp(retained->description, model_data(deed->program), deed->size));
	expect(model, retained->image_words == deed->words);
	expect(model, !memcmp(retained->image, deed->image, (size_t)deed->words * HF_WORD));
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
		model_settle(model, NAMES, mount->facts.date);
	}
}
