/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Named objects.
 *
 * A version of an object has a slot, with two header blocks, and record units anywhere in its
 * region. It is written beside the version that it replaces:
 *
 *	1. the first header, which names it and its units
 *	2. the units, each with its own checksum			flush: it is now durable
 *	3. the second header, which says that it is whole; and the old version's are erased
 *
 * Step 3 needs no flush. A version with only its first header is judged by reading its units,
 * and of two whole versions the newer one counts. The second header spares that reading, and lets
 * later damage be told from a cut. On a power failure it says instead how much was really written.
 *
 * Nothing on the disk lists free space. It is what no whole object has, so none can leak.
 */
#ifndef HF_CORE_OBJECTS_H
#define HF_CORE_OBJECTS_H

#include "volume.h"

#define HF_NO_SLOT 0xffffffffu

struct hf_slot {
	u32 state; /* enum hf_object_state, or 0 if it is free */
	u32 size;
	u32 written;
	u32 first_unit; /* its others follow in ascending order, wrapping round */
	bool invalid; /* free, but with a header that has to go before it is used */
	u64 serial;
	u64 key;
	s64 date;
	char name[HF_OBJECT_NAME_SIZE];
};

struct hf_units {
	u16 *owners; /* a slot's number plus one, or 0 */
	u32 free;
	u32 next; /* where the search for free ones goes on, which spreads the wear */
	u32 next_slot;
};

struct hf_objects {
	struct hf_volume *volume;
	struct hf_slot *slots;
	struct hf_units regions[HF_REGIONS];
	u64 serial;
	u32 damaged;
	/* A write has failed, so the disk may differ from this. Scan again before going on. */
	bool stale;
	union hf_object_header header; /* scratch */
};

/* A read or a write in progress. */
struct hf_transfer {
	u32 slot;
	u32 unit;
	u32 done; /* bytes */
	u8 *data;
	bool writing;
};

/* scan.c. Free @objects after a failure too. */
int hf_objects_open(struct hf_objects *objects, struct hf_volume *volume);
/* Reads every slot, and finishes what a cut left. No transfer may be in progress. */
int hf_objects_scan(struct hf_objects *objects);
void hf_objects_free(struct hf_objects *objects);

/* slots.c: the table in memory, and its headers on the disk. */
u32 hf_objects_find(const struct hf_objects *objects, const char *name, enum hf_object_state state);
void hf_objects_room(const struct hf_objects *objects, enum hf_region region,
		     struct hf_region_info *room);
/* Fills at most @room, and returns how many there are. */
u32 hf_objects_list(const struct hf_objects *objects, struct hf_object *out, u32 room);
int hf_objects_remove(struct hf_objects *objects, const char *name);

u32 hf_slot_next_unit(const struct hf_objects *objects, u32 slot, u32 unit);
void hf_slot_release_units(struct hf_objects *objects, u32 slot);
int hf_slot_write_header(struct hf_objects *objects, u32 slot);
/* Frees it, and erases its headers. Takes HF_NO_SLOT. */
int hf_slot_erase(struct hf_objects *objects, u32 slot);

/*
 * transfer.c. Beginning returns HF_MORE or an error. Each step then moves one unit, or ends the
 * transfer with 0 or an error. Two may be in progress at once, of different names.
 */
int hf_put_begin(struct hf_objects *objects, struct hf_transfer *transfer, enum hf_region region,
		 const char *name, void *data, u32 size);
/* *@size is the room on the way in, and the object's size on the way out. */
int hf_get_begin(struct hf_objects *objects, struct hf_transfer *transfer, const char *name,
		 void *data, u32 *size);
int hf_transfer_step(struct hf_objects *objects, struct hf_transfer *transfer);
/* Ends it early: -ECANCELED, unless a write has only its last step to go, which is then made. */
int hf_transfer_interrupt(struct hf_objects *objects, struct hf_transfer *transfer);

/* Reads unit @unit of the slot's region into the buffer, as the part from byte @at. -EBADMSG. */
int hf_unit_read(struct hf_objects *objects, u32 slot, u32 unit, u32 at);

static inline u32 hf_units_for(u32 size)
{
	return hf_divide_up(size, HF_UNIT_PAYLOAD);
}

static inline bool hf_name_is_valid(const char name[HF_OBJECT_NAME_SIZE])
{
	size_t length = 0;

	while (length < HF_OBJECT_NAME_SIZE && name[length])
		length++;
	return length && length < HF_OBJECT_NAME_SIZE &&
	       hf_is_zero(name + length, HF_OBJECT_NAME_SIZE - length);
}

/* Names are padded with zeros to their full size. */
static inline bool hf_name_is(const char *a, const char *b)
{
	return !memcmp(a, b, HF_OBJECT_NAME_SIZE);
}

#endif
