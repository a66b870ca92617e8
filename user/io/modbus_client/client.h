/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The Modbus client's data model, and the functions that the files of this folder share.
 *
 * A link is one TCP connection or one serial bus, and has a thread of its own. Each [device.NAME]
 * section is a device on a link. Each [poll.NAME] section is a group of a device's values. A group
 * is split into blocks of whole values, each of which fits in one request.
 *
 * The main thread builds these structures with hf_mbc_plan(), and frees them after the threads have
 * ended. In between, only the link's thread uses them and calls the functions below, except where a
 * comment says otherwise. No function is called with the link's lock held. Times are those of
 * hf_now().
 */
#ifndef HF_IO_MODBUS_CLIENT_CLIENT_H
#define HF_IO_MODBUS_CLIENT_CLIENT_H

#include <modbus/modbus.h>
#include <stdatomic.h>

#include "base/assert.h"
#include "base/clock.h"
#include "base/macros.h"
#include "base/rate_limit.h"
#include "io/driver.h"
#include "io/modbus_client/settings.h"

/* The most bytes that a block takes in the process image, where a bit takes a byte. */
#define HF_MBC_BLOCK_SIZE MODBUS_MAX_READ_BITS
#define HF_MBC_LINKS_MAX  128

struct hf_mbc_group {
	struct hf_mbc_group *next;
	const struct hf_stanza *stanza;
	struct hf_mbc_poll_settings settings;
	bool output;
	uint32_t size; /* the bytes that one value takes in the process image */
	uint8_t *inputs; /* the values of an input group, within the device's inputs */

	/* An output group has an element for each value in these. They are one allocation. */
	uint8_t *safe;
	uint8_t *sent; /* the value that was last written */
	bool *hold; /* the output has no safe value, and keeps its last one */
	bool *pending; /* the output must be written even if it equals what was sent */
	bool *rejected; /* the last write was answered with an exception */
};

struct hf_mbc_block {
	struct hf_mbc_block *next; /* the next block on the link, which may be another device's */
	struct hf_mbc_device *device;
	struct hf_mbc_group *group;
	uint32_t first; /* the index of the block's first value in the group */
	uint32_t count;

	int64_t due; /* when inputs are next read, or outputs next written even if unchanged */
	int64_t refreshed_at; /* when the last such write began */
	bool changed; /* the outputs may differ from what the device has */
	bool refreshing; /* a periodic write of all the outputs is in progress */
	bool answered; /* the device has answered for this block since it was last lost */
	int exception; /* the Modbus exception of the last answer, or 0 */
	int failures; /* failed attempts since the last final answer */
};

enum hf_mbc_condition {
	HF_MBC_UNKNOWN, /* not every block has been tried yet */
	HF_MBC_HEALTHY,
	HF_MBC_REJECTING, /* the device answers, but for some block with an exception */
	HF_MBC_LOST,
	HF_MBC_SILENT, /* the other controller of the pair uses the device */
};

struct hf_mbc_report {
	enum hf_mbc_condition condition;
	char detail[320];
	int64_t requests;
	int64_t timeouts;
	int64_t bad_replies;
	int64_t exceptions;
	int64_t losses;
};

struct hf_mbc_device {
	struct hf_mbc_device *next;
	struct hf_mbc_link *link;
	const struct hf_stanza *stanza;
	struct hf_mbc_device_settings settings;
	struct hf_mbc_group *groups;

	/* The device's inputs and its health flag, which are committed together. */
	struct hf_range *ranges;
	size_t range_count;
	uint8_t *inputs;
	size_t inputs_size;
	uint8_t *health; /* the health flag within the inputs, or NULL */

	int failures; /* failed attempts in a row */
	int64_t ready_at; /* no request is sent to the device before this time */
	bool reply_overdue; /* a request timed out, and its reply may still arrive */
	int64_t readable_at; /* no input is read before this time */
	int64_t backoff; /* the latest delay between attempts while the device is lost, or 0 */
	bool was_failing; /* the device was failing when the driver began to close */

	struct hf_mbc_report report; /* written under the link's lock, for the main thread */
	int unlogged; /* changes of the condition that are not logged yet */
	struct hf_rate_limit log_limit;
};

struct hf_mbc_link {
	struct hf_mbc_link *next;
	struct hf_io *io;
	const struct hf_mbc_device_settings *settings; /* those of the link's first device */
	struct hf_mbc_device *devices;
	struct hf_mbc_block *blocks;
	bool has_outputs;

	pthread_t thread;
	bool started;
	int wake_fd; /* from hf_io_subscribe() */
	atomic_bool closing; /* the main thread sets this to end the thread */
	bool writing_safe; /* the thread is writing its last, safe values; set under the lock */
	int64_t close_by; /* when the thread stops trying to write the safe values */
	enum hf_outputs mode; /* what hf_io_outputs() last returned */

	pthread_mutex_t lock; /* inherits priority; guards what the main thread reads */
	modbus_t *modbus;
	int fd; /* -1 while not connected; written under the lock */
	int64_t connections; /* how many were made; written under the lock */
	struct hf_socket_address address; /* its size is 0 until the host's address is known */
	struct hf_mbc_lookup *lookup; /* the name lookup in progress, or NULL */
};

enum hf_mbc_outcome {
	HF_MBC_DONE,
	HF_MBC_EXCEPTION,
	HF_MBC_TIMEOUT,
	HF_MBC_BAD_REPLY,
	HF_MBC_UNREACHABLE, /* there is no connection, or it broke */
};

/* One attempt at one request. */
struct hf_mbc_attempt {
	struct hf_mbc_block *block;
	int64_t began;
	enum hf_mbc_outcome outcome;
	int exception;
	struct hf_error error;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is a declarator */
#define hf_mbc_for_each(item, list) for (typeof(list) item = list; item; item = item->next)
#define hf_mbc_for_each_block(block, owner)           \
	hf_mbc_for_each(block, (owner)->link->blocks) \
		if (block->device == (owner))
/* NOLINTEND(bugprone-macro-parentheses) */

/* The main thread builds @links from the settings, and must free them even after a failure. */
int hf_mbc_plan(const struct hf_driver_context *context, struct hf_mbc_link **links,
		struct hf_error *error);
void hf_mbc_plan_free(struct hf_mbc_link *links);

/* Starts to look up the address of the link's host, and does not wait for the result. */
void hf_mbc_lookup_start(struct hf_mbc_link *link);
/* Takes the lookup's result. It waits, up to @until, only if no address was known before. */
int hf_mbc_lookup_finish(struct hf_mbc_link *link, int64_t until, struct hf_error *error);
void hf_mbc_lookup_release(struct hf_mbc_link *link);

/* Makes the link ready for a request to @device: it connects, and waits for a quiet bus. */
int hf_mbc_link_prepare(struct hf_mbc_link *link, const struct hf_mbc_device *device,
			struct hf_error *error);
/* Selects @device's unit, and sets the timeout for a request that carries @bytes of data. */
void hf_mbc_link_select(struct hf_mbc_link *link, const struct hf_mbc_device *device,
			uint32_t bytes);
/* After a failed request, makes sure that a late reply is not taken for the next request's. */
void hf_mbc_link_recover(struct hf_mbc_link *link, enum hf_mbc_outcome outcome);
void hf_mbc_link_close(struct hf_mbc_link *link);
/* The main thread calls this to cut short the wait for a TCP connection or reply. */
void hf_mbc_link_interrupt(struct hf_mbc_link *link);

/*
 * Updates the device's counters and condition. Returns whether the device gave a final answer,
 * which is a value or an exception. If it did not, the request is to be repeated.
 */
bool hf_mbc_record_attempt(const struct hf_mbc_attempt *attempt);
/* Records a block's final answer, and commits the device's inputs and health flag. */
void hf_mbc_complete_block(struct hf_mbc_block *block, int exception);
/* Clears the device's failures and answers, so that each of its blocks is due at once. */
void hf_mbc_reset(struct hf_mbc_device *device, enum hf_mbc_condition condition);
/* Logs the device's condition if that has changed, and if the rate limit allows. */
void hf_mbc_log(struct hf_mbc_device *device);

/* Reads a block of inputs from its device. */
void hf_mbc_read_block(struct hf_mbc_block *block);
/* Writes those of a block's outputs that need it. Returns the number of requests. */
int hf_mbc_write_block(struct hf_mbc_block *block);

/* The link's thread. @argument is the struct hf_mbc_link. */
void *hf_mbc_link_thread(void *argument);

#endif
