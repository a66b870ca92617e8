/* SPDX-License-Identifier: ((GPL-2.0-only WITH Linux-syscall-note) OR MIT) */
/*
 * The store of /dev/holdfast: named objects, and on a board with no persistent RAM the retained
 * data, on one partition. The conventions of <linux/holdfast.h> apply.
 *
 * A request is queued by HF_IOC_STORE_SUBMIT, and carried out with no more help from its owner, one
 * record unit at a time. Checkpoints go first, then the priority queue, then the ordinary one. The
 * requests of one queue keep their order.
 *
 * When the power fails or the system goes down, queued requests end with ECANCELED. So does a read
 * or write in the ordinary region, once its unit is done; a written object is then listed as
 * partial, and its previous version stays the one that is read. A read or write in the priority
 * region runs to its end. Then the retained data is saved.
 */
#ifndef _UAPI_LINUX_HOLDFAST_STORE_H
#define _UAPI_LINUX_HOLDFAST_STORE_H

#include <linux/holdfast.h>

#define HF_OBJECT_NAME_SIZE 96
#define HF_MAX_OBJECT	    (256u << 20)
/* Requests, and bytes in them, between HF_IOC_STORE_SUBMIT and HF_IOC_STORE_COLLECT. */
#define HF_MAX_REQUESTS 256
#define HF_MAX_QUEUED	(HF_MAX_OBJECT + (16u << 20))

enum hf_store_state {
	HF_STORE_NONE, /* the board has none */
	HF_STORE_READY,
	HF_STORE_BLANK, /* waits for HF_STORE_FORMAT */
	HF_STORE_FOREIGN, /* holds something else, and is never written to */
	HF_STORE_NEWER, /* in a format that this release does not know */
	HF_STORE_TRUNCATED, /* smaller than when it was formatted */
	HF_STORE_UNAVAILABLE, /* cannot be opened or read; EBUSY if it is mounted */
};

enum hf_store_place {
	HF_STORE_ON_DISK,
	HF_STORE_IN_RAM, /* the second half of a persistent RAM of 2 MiB or more */
};

enum hf_region {
	HF_REGION_ORDINARY,
	HF_REGION_PRIORITY,
	HF_REGIONS,
};

/**
 * struct hf_region_info - the room in one region
 * @size: bytes of objects that it can hold; each takes whole record units
 * @free: of those; a new version needs its room while the old one still exists
 * @slots: objects that it can hold, partial ones and one version being written included
 * @free_slots: of those
 */
struct hf_region_info {
	__u64 size;
	__u64 free;
	__u32 slots;
	__u32 free_slots;
};

/**
 * struct hf_store_info - the store at one instant; open to observers
 * @state: enum hf_store_state; until it is ready, the device looks anew each time an owner opens
 *	it or recovers retained data
 * @error: for HF_STORE_UNAVAILABLE, an errno
 * @place: enum hf_store_place
 * @unit_size: bytes of an object in one record unit
 * @regions: by enum hf_region
 * @queued: bytes of puts that are not yet written
 * @checkpoints: saves of retained data since the driver was bound
 * @checkpoint_date: of the last one
 * @checkpoint_error: the errno of the last attempt, or 0
 * @damaged: objects whose header was found to be impossible, and that are not listed
 * @unit_ns: the longest that writing one record unit has taken
 * @header_ns: likewise for a header
 * @flush_ns: likewise for making what was written durable
 * @retained_ns: the longest that saving all of this load's retained data has taken, or would
 * @save_ns: the worst case after a power-fail interrupt, from those: a unit, a header and the
 *	retained data. 0 without HF_FEATURE_CHECKPOINTS.
 * @reserved: zero
 */
struct hf_store_info {
	__u32 state;
	__u32 error;
	__u32 place;
	__u32 unit_size;
	struct hf_region_info regions[HF_REGIONS];
	__u64 queued;
	__u64 checkpoints;
	__s64 checkpoint_date;
	__u32 checkpoint_error;
	__u32 damaged;
	__u64 unit_ns;
	__u64 header_ns;
	__u64 flush_ns;
	__u64 retained_ns;
	__u64 save_ns;
	__u64 reserved[11];
};

#define HF_OBJECT_PRIORITY (1u << 0)
#define HF_OBJECT_PARTIAL  (1u << 1) /* its writing was interrupted; it cannot be read */

/**
 * struct hf_object - one line of a listing. A name can have two: a whole and a partial version.
 * @name: ended by a zero
 * @date: when its writing began
 * @serial: higher for an object written later
 * @size: its length; for a partial one, what was really written
 * @intended: the length that it was to have
 * @flags: HF_OBJECT_*
 * @reserved: zero
 */
struct hf_object {
	char name[HF_OBJECT_NAME_SIZE];
	__s64 date;
	__u64 serial;
	__u32 size;
	__u32 intended;
	__u32 flags;
	__u32 reserved;
};

/*
 * All but FORMAT end with ENOMEDIUM unless the state is HF_STORE_READY. Any may end with EIO, and a
 * put with EUCLEAN if the store has run out of serial numbers, which only damage can cause.
 */
enum hf_store_op {
	/*
	 * Durable once it ends with 0. ENOSPC: the region is full. After EIO or a cut, either the
	 * previous version or this one is read, whole.
	 */
	HF_STORE_PUT = 1,
	/* ENOENT. EBADMSG: it is damaged. EOVERFLOW: it is larger than the room, as @size says. */
	HF_STORE_GET,
	/* Whole and partial versions alike. ENOENT. */
	HF_STORE_REMOVE,
	/* Gives struct hf_object[], in no order. EOVERFLOW as for a get. */
	HF_STORE_LIST,
	/*
	 * Makes an empty store on a blank partition. EEXIST: it holds a store, and HF_STORE_ERASE
	 * is not set. EMEDIUMTYPE: it holds something else. EBUSY: it holds the loaded program's
	 * retained data. ENOSPC: it is smaller than 1 MiB. ENOMEDIUM: there is none to be had.
	 * It joins no queue: it is over when HF_IOC_STORE_SUBMIT returns, and unless it is refused,
	 * the requests that were unfinished end with ECANCELED.
	 */
	HF_STORE_FORMAT,
};

#define HF_STORE_PRIORITY (1u << 0) /* the queue; for a put, the region too */
#define HF_STORE_ERASE	  (1u << 1)

/**
 * struct hf_store_request - for HF_IOC_STORE_SUBMIT
 * @name: for a put, a get and a remove: 1 to 95 bytes, then zeros
 * @data: a put's contents, which are copied at once
 * @size: their length; for a get or a listing, the room that its result may take
 * @op: enum hf_store_op
 * @flags: HF_STORE_*
 * @ticket: out: names the request until it is collected; never 0
 * @reserved: zero
 *
 * EAGAIN: too much is uncollected. ESHUTDOWN: the power is failing, or the system is going down.
 * ENOMEDIUM: HF_STORE_NONE. When the owner goes away, what it has queued is still carried out.
 */
struct hf_store_request {
	char name[HF_OBJECT_NAME_SIZE];
	__u64 data;
	__u32 size;
	__u32 op;
	__u32 flags;
	__u32 ticket;
	__u64 reserved[3];
};

#define HF_COLLECT_WAIT (1u << 0)

/**
 * struct hf_store_result - for HF_IOC_STORE_COLLECT, which ends a request
 * @data: where a get or a listing goes; as much room as its request named
 * @ticket: from the request; ENOENT if there is no such one
 * @flags: HF_COLLECT_*. Without waiting, EAGAIN says that it is not done; an HF_EVENT_STORE
 *	follows once it is, and may stand for several.
 *	Only a fatal signal ends the waiting early.
 * @error: out: 0, or the errno with which the request ended
 * @size: out: the length of the object or the listing
 * @reserved: zero
 */
struct hf_store_result {
	__u64 data;
	__u32 ticket;
	__u32 flags;
	__u32 error;
	__u32 size;
	__u64 reserved[3];
};

#define HF_IOC_STORE_INFO    _IOR(HF_IOC_MAGIC, 0x20, struct hf_store_info)
#define HF_IOC_STORE_SUBMIT  _IOWR(HF_IOC_MAGIC, 0x21, struct hf_store_request)
#define HF_IOC_STORE_COLLECT _IOWR(HF_IOC_MAGIC, 0x22, struct hf_store_result)

#endif
