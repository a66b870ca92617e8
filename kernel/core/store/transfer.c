// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Writing and reading an object, one record unit at a time. */
#include "../format.h"
#include "../host.h"
#include "../sum.h"
#include "objects.h"

static u32 part_size(const struct hf_slot *entry, u32 at)
{
	return (u32)hf_min(entry->size - at, HF_UNIT_PAYLOAD);
}

static u32 part_blocks(u32 size)
{
	return hf_divide_up(HF_WORD + size, HF_BLOCK_SIZE);
}

/* The checksum covers the key and the offset, so that a unit of another write fails it. */
static u64 unit_sum(const struct hf_slot *entry, u32 at, const u64 *buffer)
{
	return hf_sum_term(at, entry->key) + hf_sum(buffer + 1, hf_words(part_size(entry, at)));
}

static u32 block_of(const struct hf_objects *objects, u32 slot, u32 unit)
{
	return hf_unit_block(objects->volume, hf_slot_region(objects->volume, slot), unit);
}

int hf_unit_read(struct hf_objects *objects, u32 slot, u32 unit, u32 at)
{
	const struct hf_slot *entry = &objects->slots[slot];
	const u64 *buffer = objects->volume->disk->buffer;
	int err = hf_volume_read(objects->volume, block_of(objects, slot, unit),
				 part_blocks(part_size(entry, at)));

	if (err)
		return err;
	return buffer[0] == unit_sum(entry, at, buffer) ? 0 : -EBADMSG;
}

static int read_part(struct hf_objects *objects, struct hf_transfer *transfer, u32 size)
{
	int err = hf_unit_read(objects, transfer->slot, transfer->unit, transfer->done);

	if (!err)
		memcpy(transfer->data + transfer->done, objects->volume->disk->buffer + 1, size);
	return err;
}

static int write_part(struct hf_objects *objects, struct hf_transfer *transfer, u32 size)
{
	struct hf_volume *volume = objects->volume;
	u64 *buffer = volume->disk->buffer;
	u32 blocks = part_blocks(size);

	memcpy(buffer + 1, transfer->data + transfer->done, size);
	memset((u8 *)(buffer + 1) + size, 0, blocks * HF_BLOCK_SIZE - HF_WORD - size);
	buffer[0] = unit_sum(&objects->slots[transfer->slot], transfer->done, buffer);
	return hf_volume_write(volume, block_of(objects, transfer->slot, transfer->unit), blocks);
}

/* Returns the slot of the oldest partial version, which may be erased to make room. */
static u32 find_oldest_partial(const struct hf_objects *objects, u32 first, u32 count)
{
	const struct hf_slot *slots = objects->slots;
	u32 found = HF_NO_SLOT;

	for (u32 slot = first; slot < first + count; slot++)
		if (slots[slot].state == HF_OBJECT_INTERRUPTED &&
		    (found == HF_NO_SLOT || slots[slot].serial < slots[found].serial))
			found = slot;
	return found;
}

/*
 * Returns a slot for a new version, or HF_NO_SLOT. An object with a new name must leave one slot
 * free, so that an existing object can always be replaced.
 */
static u32 choose_slot(struct hf_objects *objects, enum hf_region region, const char *name)
{
	const union hf_store_label *label = &objects->volume->label;
	u32 first = region == HF_REGION_PRIORITY ? label->slots[HF_REGION_ORDINARY] : 0;
	u32 old = hf_objects_find(objects, name, HF_OBJECT_WHOLE), count = label->slots[region];
	u32 *next = &objects->regions[region].next_slot, usable = 0;

	for (u32 slot = first; slot < first + count; slot++)
		usable += !objects->slots[slot].state ||
			  objects->slots[slot].state == HF_OBJECT_INTERRUPTED;
	if (usable < (old - first < count ? 1 : 2))
		return HF_NO_SLOT;
	for (u32 tried = 0; tried < count; tried++) {
		u32 slot = first + (*next)++ % count;

		if (!objects->slots[slot].state)
			return slot;
	}
	return find_oldest_partial(objects, first, count);
}

static void claim_units(struct hf_objects *objects, enum hf_region region, u32 slot)
{
	u32 count = objects->volume->label.units[region];
	struct hf_units *units = &objects->regions[region];
	struct hf_slot *entry = &objects->slots[slot];
	u32 wanted = hf_units_for(entry->size);

	for (u32 taken = 0; taken < wanted; units->next = (units->next + 1) % count) {
		if (units->owners[units->next])
			continue;
		if (!taken++)
			entry->first_unit = units->next;
		units->owners[units->next] = (u16)(slot + 1);
	}
	units->free -= wanted;
}

int hf_put_begin(struct hf_objects *objects, struct hf_transfer *transfer, enum hf_region region,
		 const char *name, void *data, u32 size)
{
	struct hf_slot *entry;
	u32 slot = HF_NO_SLOT;
	int err;

	if (objects->serial + 1 >= HF_SERIAL_LIMIT)
		return -EUCLEAN;
	if (hf_units_for(size) <= objects->regions[region].free)
		slot = choose_slot(objects, region, name);
	if (slot == HF_NO_SLOT)
		return -ENOSPC;
	entry = &objects->slots[slot];
	err = hf_slot_erase(objects, hf_objects_find(objects, name, HF_OBJECT_INTERRUPTED));
	if (!err && (entry->state || entry->invalid))
		err = hf_slot_erase(objects, slot);
	if (err)
		return err;

	*entry = (struct hf_slot){
		.state = HF_OBJECT_WRITING,
		.size = size,
		.serial = ++objects->serial,
		.key = hf_host_random(),
		.date = hf_host_date(),
	};
	memcpy(entry->name, name, HF_OBJECT_NAME_SIZE);
	claim_units(objects, region, slot);
	err = hf_slot_write_header(objects, slot);
	if (err) {
		hf_slot_release_units(objects, slot);
		entry->state = 0;
		return err;
	}
	*transfer = (struct hf_transfer){ slot, entry->first_unit, 0, data, true };
	return HF_MORE;
}

int hf_get_begin(struct hf_objects *objects, struct hf_transfer *transfer, const char *name,
		 void *data, u32 *size)
{
	u32 slot = hf_objects_find(objects, name, HF_OBJECT_WHOLE), room = *size;

	*size = 0;
	if (slot == HF_NO_SLOT)
		return -ENOENT;
	*size = objects->slots[slot].size;
	if (*size > room)
		return -EOVERFLOW;
	*transfer = (struct hf_transfer){ slot, objects->slots[slot].first_unit, 0, data, false };
	return HF_MORE;
}

static int finish_put(struct hf_objects *objects, u32 slot)
{
	struct hf_slot *entry = &objects->slots[slot];
	u32 old = hf_objects_find(objects, entry->name, HF_OBJECT_WHOLE);
	int err = hf_volume_flush(objects->volume);

	if (err)
		return err;
	entry->state = HF_OBJECT_WHOLE;
	entry->written = entry->size;
	/*
	 * The version is durable already. If these writes fail, the next scan of the objects makes
	 * them.
	 */
	if (!hf_slot_write_header(objects, slot))
		hf_slot_erase(objects, old);
	return 0;
}

static int step(struct hf_objects *objects, struct hf_transfer *transfer)
{
	const struct hf_slot *entry = &objects->slots[transfer->slot];
	u32 size = part_size(entry, transfer->done);
	int err;

	if (!size)
		return transfer->writing ? finish_put(objects, transfer->slot) : 0;
	if (transfer->writing && hf_volume_has_backlog(objects->volume)) {
		err = hf_volume_flush(objects->volume);
		return err ? err : HF_MORE;
	}

	err = transfer->writing ? write_part(objects, transfer, size) :
				  read_part(objects, transfer, size);
	if (err)
		return err;
	transfer->done += size;
	if (transfer->done < entry->size)
		transfer->unit = hf_slot_next_unit(objects, transfer->slot, transfer->unit);
	return transfer->writing || transfer->done < entry->size ? HF_MORE : 0;
}

int hf_transfer_step(struct hf_objects *objects, struct hf_transfer *transfer)
{
	int ret = objects->stale ? -EIO : step(objects, transfer);

	if (ret < 0 && transfer->writing)
		objects->stale = true;
	return ret;
}

int hf_transfer_interrupt(struct hf_objects *objects, struct hf_transfer *transfer)
{
	struct hf_slot *entry = &objects->slots[transfer->slot];

	if (!transfer->writing || objects->stale)
		return -ECANCELED;
	if (transfer->done == entry->size)
		return hf_transfer_step(objects, transfer);

	hf_slot_release_units(objects, transfer->slot);
	entry->state = HF_OBJECT_INTERRUPTED;
	entry->written = transfer->done;
	hf_slot_write_header(objects, transfer->slot);
	return -ECANCELED;
}
