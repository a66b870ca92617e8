// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Scanning a disk for its objects, and completing what a power cut interrupted. No byte on the disk
 * is trusted. The first pass reads every slot, and the second decides which versions stay.
 */
#include "../format.h"
#include "../host.h"
#include "../sum.h"
#include "objects.h"

static bool is_header(const struct hf_objects *objects, const union hf_object_header *header)
{
	return header->magic == HF_OBJECT_MAGIC &&
	       header->identity == objects->volume->label.identity &&
	       hf_is_sealed(header->raw, HF_BLOCK_WORDS);
}

/* Whether a header with a good checksum also has contents that the store could have written. */
static bool is_plausible(const union hf_object_header *header, u32 region_units, bool second)
{
	u64 units = 0;

	if (!hf_name_is_valid(header->name) || header->serial >= HF_SERIAL_LIMIT ||
	    header->size > HF_MAX_OBJECT || header->written > header->size ||
	    header->extent_count > HF_MAX_EXTENTS)
		return false;
	if (second && header->state == HF_OBJECT_INTERRUPTED)
		return true;
	if (second ? header->state != HF_OBJECT_WHOLE || header->written != header->size :
		     header->state != HF_OBJECT_WRITING)
		return false;

	for (u32 i = 0; i < header->extent_count; i++) {
		const struct hf_extent *extent = &header->extents[i];

		if (!extent->count || (u64)extent->first + extent->count > region_units)
			return false;
		units += extent->count;
	}
	return units == hf_units_for(header->size);
}

/*
 * Puts the slot's newer header in objects->header and returns HF_MORE, or returns 0 if the slot has
 * none that is usable. With @erase_leftover, it erases a header that is left from an earlier use of
 * the slot.
 */
static int read_slot(struct hf_objects *objects, u32 slot, bool erase_leftover)
{
	struct hf_volume *volume = objects->volume;
	const union hf_object_header *first = (void *)volume->disk->buffer, *second = first + 1;
	u32 units = volume->label.units[hf_slot_region(volume, slot)];
	bool has_first, has_second, use_second;
	int err;

	if (hf_volume_scan_cancelled(volume))
		return -ECANCELED;
	err = hf_volume_read(volume, hf_slot_block(slot), HF_SLOT_BLOCKS);
	if (err)
		return err;
	has_first = is_header(objects, first);
	has_second = is_header(objects, second);
	if (!has_first && !has_second)
		return 0;

	use_second = has_second && (!has_first || second->serial >= first->serial);
	objects->header = use_second ? *second : *first;
	if (!is_plausible(&objects->header, units, use_second)) {
		objects->slots[slot].invalid = true;
		objects->damaged++;
		return 0;
	}
	if (erase_leftover && has_first && has_second && first->serial != second->serial)
		err = hf_volume_put_block(volume, hf_slot_block(slot) + !use_second, NULL, 0);
	return err ? err : HF_MORE;
}

/* For a version with no second header, sets entry->written by reading units until one is bad. */
static int count_written(struct hf_objects *objects, u32 slot)
{
	const union hf_object_header *header = &objects->header;
	struct hf_slot *entry = &objects->slots[slot];

	entry->written = 0;
	for (u32 i = 0; i < header->extent_count; i++) {
		for (u32 unit = 0; unit < header->extents[i].count; unit++) {
			int err =
				hf_volume_scan_cancelled(objects->volume) ?
					-ECANCELED :
					hf_unit_read(objects, slot, header->extents[i].first + unit,
						     entry->written);

			if (err)
				return err == -EBADMSG ? 0 : err;
			entry->written = (u32)hf_min(entry->written + HF_UNIT_PAYLOAD, entry->size);
		}
	}
	return 0;
}

static int load_slot(struct hf_objects *objects, u32 slot)
{
	const union hf_object_header *header = &objects->header;
	struct hf_slot *entry = &objects->slots[slot];
	int ret = read_slot(objects, slot, true);

	if (ret <= 0)
		return ret;
	*entry = (struct hf_slot){
		.state = header->state,
		.size = header->size,
		.written = header->written,
		.serial = header->serial,
		.key = header->key,
		.date = header->date,
	};
	memcpy(entry->name, header->name, HF_OBJECT_NAME_SIZE);
	if (entry->serial > objects->serial)
		objects->serial = entry->serial;
	if (entry->state != HF_OBJECT_WRITING)
		return 0;
	ret = count_written(objects, slot);
	entry->state = entry->written == entry->size ? HF_OBJECT_WHOLE : HF_OBJECT_INTERRUPTED;
	return ret;
}

/*
 * Of the versions with one name, only the newest whole one stays, and a partial one if that is
 * newer still.
 */
static bool is_superseded(const struct hf_objects *objects, u32 slot)
{
	const struct hf_slot *entry = &objects->slots[slot];

	for (u32 i = 0; i < hf_volume_slots(objects->volume); i++) {
		const struct hf_slot *other = &objects->slots[i];

		if (other->state &&
		    (other->state == HF_OBJECT_WHOLE || entry->state == HF_OBJECT_INTERRUPTED) &&
		    (other->serial > entry->serial ||
		     (other->serial == entry->serial && i > slot)) &&
		    hf_name_is(other->name, entry->name))
			return true;
	}
	return false;
}

static void unclaim(struct hf_units *units, u32 count, u32 slot)
{
	for (u32 unit = 0; unit < count; unit++) {
		if (units->owners[unit] == slot + 1) {
			units->owners[unit] = 0;
			units->free++;
		}
	}
}

/* Returns false, and claims nothing, if another object has one of the units. */
static bool claim(struct hf_objects *objects, u32 slot)
{
	enum hf_region region = hf_slot_region(objects->volume, slot);
	const union hf_object_header *header = &objects->header;
	struct hf_units *units = &objects->regions[region];

	objects->slots[slot].first_unit = header->extents[0].first;
	for (u32 i = 0; i < header->extent_count; i++) {
		u32 end = header->extents[i].first + header->extents[i].count;

		for (u32 unit = header->extents[i].first; unit < end; unit++) {
			if (units->owners[unit]) {
				unclaim(units, objects->volume->label.units[region], slot);
				return false;
			}
			units->owners[unit] = (u16)(slot + 1);
			units->free--;
		}
	}
	return true;
}

/* Erases a version that has claimed no units. */
static int discard(struct hf_objects *objects, u32 slot)
{
	objects->slots[slot].state = HF_OBJECT_INTERRUPTED;
	return hf_slot_erase(objects, slot);
}

/* Erases the slot's version, or gives it its units and any second header that it lacks. */
static int resolve_slot(struct hf_objects *objects, u32 slot)
{
	struct hf_slot *entry = &objects->slots[slot];
	int ret;

	if (is_superseded(objects, slot))
		return discard(objects, slot);

	ret = read_slot(objects, slot, false);
	if (ret < 0)
		return ret;
	/* A failing disk may return something else than it did in the first pass. */
	if (!ret || objects->header.serial != entry->serial ||
	    objects->header.size != entry->size ||
	    (entry->state == HF_OBJECT_WHOLE && objects->header.state == HF_OBJECT_INTERRUPTED))
		return -EIO;
	if (entry->state == HF_OBJECT_WHOLE && !claim(objects, slot)) {
		/*
		 * If it stayed, it would later conflict with the next object to get its other
		 * units.
		 */
		objects->damaged++;
		return discard(objects, slot);
	}
	return objects->header.state == HF_OBJECT_WRITING ? hf_slot_write_header(objects, slot) : 0;
}

static void reset_table(struct hf_objects *objects)
{
	const union hf_store_label *label = &objects->volume->label;

	memset(objects->slots, 0, hf_volume_slots(objects->volume) * sizeof(*objects->slots));
	for (u32 region = 0; region < HF_REGIONS; region++) {
		struct hf_units *units = &objects->regions[region];

		memset(units->owners, 0, label->units[region] * sizeof(*units->owners));
		units->free = label->units[region];
		/* The last position is not stored, so a random start spreads the wear. */
		units->next = (u32)hf_host_random() % label->units[region];
		units->next_slot = (u32)hf_host_random() % label->slots[region];
	}
	objects->damaged = 0;
}

int hf_objects_scan(struct hf_objects *objects)
{
	u32 count = hf_volume_slots(objects->volume);
	/* After a failed put, a version may be whole in the disk's cache and nowhere else. */
	int err = objects->volume->unflushed ? hf_volume_flush(objects->volume) : 0;

	reset_table(objects);
	for (u32 slot = 0; !err && slot < count; slot++)
		err = load_slot(objects, slot);
	for (u32 slot = 0; !err && slot < count; slot++)
		if (objects->slots[slot].state)
			err = resolve_slot(objects, slot);
	objects->stale = err;
	return err;
}

int hf_objects_open(struct hf_objects *objects, struct hf_volume *volume)
{
	memset(objects, 0, sizeof(*objects));
	objects->volume = volume;
	objects->slots = hf_host_alloc(hf_volume_slots(volume) * sizeof(*objects->slots));
	if (!objects->slots)
		return -ENOMEM;
	for (u32 region = 0; region < HF_REGIONS; region++) {
		objects->regions[region].owners =
			hf_host_alloc(volume->label.units[region] * sizeof(u16));
		if (!objects->regions[region].owners)
			return -ENOMEM;
	}
	return hf_objects_scan(objects);
}

void hf_objects_free(struct hf_objects *objects)
{
	for (u32 region = 0; region < HF_REGIONS; region++)
		hf_host_free(objects->regions[region].owners);
	hf_host_free(objects->slots);
	memset(objects, 0, sizeof(*objects));
}
