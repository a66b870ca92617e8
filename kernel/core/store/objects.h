/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The store's named objects.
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
 * later damage be told from a power cut. If a write is interrupted, it says how much was written.
 *
 * Nothing on the disk lists free space. A unit is free if no whole object has it, so none can leak.
 *
 * One thread at a time uses the objects, with no lock; in a device that is the store's thread.
 * struct hf_objects owns its tables, and borrows its volume. Names are padded with zeros to
 * HF_OBJECT_NAME_SIZE.
 */
#ifndef HF_CORE_OBJECTS_H
#define HF_CORE_OBJECTS_H

#include "volume.h"

#define HF_NO_SLOT 0xffffffffu

/* What is known of one slot. union hf_object_header describes most of the members. */
struct hf_slot {
	u32 state; /* an enum hf_object_state, or 0 if the slot is free */
	u32 size;
	u32 written;
	u32 first_unit; /* the version's other units follow in ascending order, wrapping around */
	bool invalid; /* the slot is free, but has a bad header that must be erased before use */
	u64 serial; /* the highest serial number of any version */
	u64 key;
	s64 date;
	char name[HF_OBJECT_NAME_SIZE];
};

/* The allocation of one region's units and slots. */
struct hf_units {
	u16 *owners; /* for each unit, the number of its slot plus one, or 0 if it is free */
	u32 free;
	u32 next; /* where the search for free units goes on, which spreads the wear */
	u32 next_slot; /* where the search for a free slot goes on */
};

struct hf_objects {
	struct hf_volume *volume;
	struct hf_slot *slots;
	struct hf_units regions[HF_REGIONS];
	u64 serial;
	u32 damaged; /* how many versions the last scan rejected */
	/*
	 * Set when a write has failed, so that the disk may differ from these tables. The objects
	 * must then be scanned again.
	 */
	bool stale;
	union hf_object_header header; /* room for the header that is being read or written */
};

/* A read or a write in progress. */
struct hf_transfer {
	u32 slot;
	u32 unit; /* the next unit to move */
	u32 done; /* how many bytes have been moved */
	u8 *data; /* borrowed from the caller until the transfer ends */
	bool writing;
};

/* objects.c. Allocates the tables, and scans. The caller frees @objects after a failure too. */
int hf_objects_open(struct hf_objects *objects, struct hf_volume *volume);
/* Reads every slot, and completes what a power cut interrupted. No transfer may be in progress. */
int hf_objects_scan(struct hf_objects *objects);
void hf_objects_free(struct hf_objects *objects);

/* slots.c. Returns the slot of the version with this name and state, or HF_NO_SLOT. */
u32 hf_objects_find(const struct hf_objects *objects, const char *name, enum hf_object_state state);
void hf_objects_room(const struct hf_objects *objects, enum hf_region region,
		     struct hf_region_info *room);
/* Fills at most @room entries of @out, and returns how many versions there are in all. */
u32 hf_objects_list(const struct hf_objects *objects, struct hf_object *out, u32 room);
int hf_objects_remove(struct hf_objects *objects, const char *name);

/* Returns the slot's next unit after @unit, which must be one of its own. */
u32 hf_slot_next_unit(const struct hf_objects *objects, u32 slot, u32 unit);
void hf_slot_release_units(struct hf_objects *objects, u32 slot);
int hf_slot_write_header(struct hf_objects *objects, u32 slot);
/* Frees the slot and its units, and erases its headers. With HF_NO_SLOT it does nothing. */
int hf_slot_erase(struct hf_objects *objects, u32 slot);

/*
 * transfer.c. Beginning a transfer returns HF_MORE or an error. Each step then moves one unit and
 * returns HF_MORE, or ends the transfer with 0 or an error. Two transfers may be in progress at
 * once, if their names differ.
 */
int hf_put_begin(struct hf_objects *objects, struct hf_transfer *transfer, enum hf_region region,
		 const char *name, void *data, u32 size);
/* *@size is the room on the way in, and the object's size on the way out. */
int hf_get_begin(struct hf_objects *objects, struct hf_transfer *transfer, const char *name,
		 void *data, u32 *size);
int hf_transfer_step(struct hf_objects *objects, struct hf_transfer *transfer);
/*
 * Ends a transfer early, with -ECANCELED. A write that has only its last step to go is completed
 * instead.
 */
int hf_transfer_interrupt(struct hf_objects *objects, struct hf_transfer *transfer);

/*
 * Reads @unit of the slot's region into the disk's buffer. Returns -EBADMSG unless it holds the
 * part of the slot's object that starts at byte @at.
 */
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
