// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The table of slots in memory: finding, listing and removing objects, and writing a slot's headers
 * to the disk.
 */
#include "../sum.h"
#include "objects.h"

u32 hf_objects_find(const struct hf_objects *objects, const char *name, enum hf_object_state state)
{
	for (u32 slot = 0; slot < hf_volume_slots(objects->volume); slot++)
		if (objects->slots[slot].state == state &&
		    hf_name_is(objects->slots[slot].name, name))
			return slot;
	return HF_NO_SLOT;
}

void hf_objects_room(const struct hf_objects *objects, enum hf_region region,
		     struct hf_region_info *room)
{
	const struct hf_volume *volume = objects->volume;

	*room = (struct hf_region_info){
		.size = (u64)volume->label.units[region] * HF_UNIT_PAYLOAD,
		.free = (u64)objects->regions[region].free * HF_UNIT_PAYLOAD,
		.slots = volume->label.slots[region],
	};
	for (u32 slot = 0; slot < hf_volume_slots(volume); slot++)
		room->free_slots +=
			hf_slot_region(volume, slot) == region && !objects->slots[slot].state;
}

u32 hf_objects_list(const struct hf_objects *objects, struct hf_object *out, u32 room)
{
	u32 count = 0;

	for (u32 slot = 0; slot < hf_volume_slots(objects->volume); slot++) {
		const struct hf_slot *entry = &objects->slots[slot];
		bool priority = hf_slot_region(objects->volume, slot) == HF_REGION_PRIORITY;

		if (entry->state < HF_OBJECT_WHOLE || count++ >= room)
			continue;
		*out = (struct hf_object){
			.date = entry->date,
			.serial = entry->serial,
			.size = entry->written,
			.intended = entry->size,
			.flags = (priority ? HF_OBJECT_PRIORITY : 0) |
				 (entry->state == HF_OBJECT_INTERRUPTED ? HF_OBJECT_PARTIAL : 0),
		};
		memcpy(out++->name, entry->name, HF_OBJECT_NAME_SIZE);
	}
	return count;
}

u32 hf_slot_next_unit(const struct hf_objects *objects, u32 slot, u32 unit)
{
	enum hf_region region = hf_slot_region(objects->volume, slot);
	u32 count = objects->volume->label.units[region];

	do
		unit = unit + 1 < count ? unit + 1 : 0;
	while (objects->regions[region].owners[unit] != slot + 1);
	return unit;
}

static u32 units_held(const struct hf_slot *entry)
{
	return entry->state && entry->state != HF_OBJECT_INTERRUPTED ? hf_units_for(entry->size) :
								       0;
}

void hf_slot_release_units(struct hf_objects *objects, u32 slot)
{
	struct hf_units *units = &objects->regions[hf_slot_region(objects->volume, slot)];
	u32 unit = objects->slots[slot].first_unit;

	for (u32 left = units_held(&objects->slots[slot]); left; left--) {
		u32 next = left > 1 ? hf_slot_next_unit(objects, slot, unit) : unit;

		units->owners[unit] = 0;
		units->free++;
		unit = next;
	}
}

static int list_extents(struct hf_objects *objects, u32 slot, union hf_object_header *header)
{
	u32 unit = objects->slots[slot].first_unit;
	struct hf_extent *last = NULL;

	for (u32 left = units_held(&objects->slots[slot]); left; left--) {
		if (!last || unit != last->first + last->count) {
			if (header->extent_count == HF_MAX_EXTENTS)
				return -ENOSPC;
			last = &header->extents[header->extent_count++];
			last->first = unit;
		}
		last->count++;
		if (left > 1)
			unit = hf_slot_next_unit(objects, slot, unit);
	}
	return 0;
}

static int put_block(struct hf_objects *objects, u32 block, const u64 *words, u32 count)
{
	int err = hf_volume_put_block(objects->volume, block, words, count);

	if (err)
		objects->stale = true;
	return err;
}

int hf_slot_write_header(struct hf_objects *objects, u32 slot)
{
	const struct hf_slot *entry = &objects->slots[slot];
	union hf_object_header *header = &objects->header;
	int err;

	memset(header, 0, sizeof(*header));
	header->magic = HF_OBJECT_MAGIC;
	header->identity = objects->volume->label.identity;
	header->serial = entry->serial;
	header->key = entry->key;
	header->date = entry->date;
	header->state = entry->state;
	header->size = entry->size;
	header->written = entry->written;
	memcpy(header->name, entry->name, HF_OBJECT_NAME_SIZE);
	err = list_extents(objects, slot, header);
	if (err)
		return err;
	hf_seal(header->raw, HF_BLOCK_WORDS);
	return put_block(objects, hf_slot_block(slot) + (entry->state != HF_OBJECT_WRITING),
			 header->raw, HF_BLOCK_WORDS);
}

int hf_slot_erase(struct hf_objects *objects, u32 slot)
{
	int err;

	if (slot == HF_NO_SLOT)
		return 0;
	hf_slot_release_units(objects, slot);
	objects->slots[slot].state = 0;
	err = put_block(objects, hf_slot_block(slot), NULL, 0);
	return err ? err : put_block(objects, hf_slot_block(slot) + 1, NULL, 0);
}

int hf_objects_remove(struct hf_objects *objects, const char *name)
{
	u32 whole = hf_objects_find(objects, name, HF_OBJECT_WHOLE);
	u32 cut = hf_objects_find(objects, name, HF_OBJECT_INTERRUPTED);
	struct hf_volume *volume = objects->volume;
	int err = 0;

	if (whole == HF_NO_SLOT && cut == HF_NO_SLOT)
		return -ENOENT;
	/* An older version could reappear in this one's place, if its erasure were lost. */
	if (volume->unflushed)
		err = hf_volume_flush(volume);
	if (!err)
		err = hf_slot_erase(objects, cut);
	if (!err)
		err = hf_slot_erase(objects, whole);
	if (!err)
		err = hf_volume_flush(volume);
	if (err)
		objects->stale = true;
	return err;
}
