/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The Modbus client. A link is one TCP connection or serial bus, and has a thread. On it are
 * devices, which have groups of values. A group is cut into blocks of whole values, each of which
 * fits one request. Once that thread runs, all of this is its own, except where a comment says
 * otherwise.
 */
#ifndef HF_IO_MODBUS_CLIENT_CLIENT_H
#define HF_IO_MODBUS_CLIENT_CLIENT_H

#include <modbus/modbus.h>
#include <stdatomic.h>

#include "base/clock.h"
#include "base/macros.h"
#include "base/rate_limit.h"
#include "io/driver.h"
#include "io/modbus_client/settings.h"

/* The most that a block takes in the process image. */
#define HF_MBC_BLOCK_SIZE MODBUS_MAX_READ_BITS
#define HF_MBC_LINKS_MAX  128

struct hf_mbc_group {
	struct hf_mbc_group *next;
	const struct hf_stanza *stanza;
	struct hf_mbc_poll_settings settings;
	bool output;
	uint32_t size; /* of a value in the process image */
	uint8_t *inputs; /* within the device's */

	/* For each output. */
	uint8_t *safe;
	bool *held; /* it has no safe value */
	uint8_t *sent;
	bool *owed; /* it is to be written even if it equals what was sent */
	bool *refused;
};

struct hf_mbc_block {
	struct hf_mbc_block *next; /* on the link */
	struct hf_mbc_device *device;
	struct hf_mbc_group *group;
	uint32_t first; /* among the group's values */
	uint32_t count;

	int64_t due; /* to be read, or to be written whether changed or not */
	int64_t refreshed_at;
	bool changed; /* its outputs may have */
	bool refreshing;
	bool answered; /* since the device was last lost */
	int exception; /* that stands against it, or 0 */
	int failures; /* since it was last done */
};

enum hf_mbc_condition {
	HF_MBC_UNKNOWN, /* not every block has been tried yet */
	HF_MBC_HEALTHY,
	HF_MBC_REFUSING, /* it answers, but some block with an exception */
	HF_MBC_LOST,
	HF_MBC_SILENT,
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

	/* Its inputs and its health flag, which are committed together. */
	struct hf_range *ranges;
	size_t range_count;
	uint8_t *inputs;
	size_t inputs_size;
	uint8_t *health; /* within those, or NULL */

	int failures; /* in a row */
	int64_t ready_at; /* it is left alone until then */
	bool overdue; /* a reply has not come, and still may */
	int64_t readable_at; /* its inputs are not read until then */
	int64_t pause; /* the last one, while it is lost */
	bool suspect; /* it was failing when the driver closed */

	struct hf_mbc_report report; /* changed under the link's lock, for the status */
	int unlogged; /* changes of its condition */
	struct hf_rate_limit log_limit;
};

struct hf_mbc_link {
	struct hf_mbc_link *next;
	struct hf_io *io;
	const struct hf_mbc_device_settings *settings; /* of its first device */
	struct hf_mbc_device *devices;
	struct hf_mbc_block *blocks;
	bool has_outputs;

	pthread_t thread;
	bool started;
	int wake_fd;
	atomic_bool closing; /* set by the main thread */
	bool parting; /* the thread has seen that, and writes the safe values; under the lock */
	int64_t close_by; /* when it gives that up */
	enum hf_outputs mode;

	pthread_mutex_t lock;
	modbus_t *modbus;
	int fd; /* -1 while not connected; changed under the lock */
	int64_t connections; /* likewise */
	struct hf_socket_address address; /* its size is 0 until it is known */
	struct hf_mbc_lookup *lookup; /* under way, or NULL */
};

enum hf_mbc_outcome {
	HF_MBC_DONE,
	HF_MBC_EXCEPTION,
	HF_MBC_TIMEOUT,
	HF_MBC_BAD_REPLY,
	HF_MBC_UNREACHABLE, /* there is no connection, or it broke */
};

/* One try at one request. */
struct hf_mbc_attempt {
	struct hf_mbc_block *block;
	int64_t began;
	enum hf_mbc_outcome outcome;
	int exception;
	struct hf_error error;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): @item is a declarator */
#define hf_mbc_for_each(item, list) for (typeof(list) item = list; item; item = item->next)
/* NOLINTEND(bugprone-macro-parentheses) */

/* plan.c. Free @links after a failure too. */
int hf_mbc_plan(const struct hf_driver_context *context, struct hf_mbc_link **links,
		struct hf_error *error);
void hf_mbc_plan_free(struct hf_mbc_link *links);

/* lookup.c. Starts to find the link's address anew, and does not wait. */
void hf_mbc_lookup_start(struct hf_mbc_link *link);
/* Sets the link's address. It waits, up to @until, only if none has been found before. */
int hf_mbc_lookup_finish(struct hf_mbc_link *link, int64_t until, struct hf_error *error);
void hf_mbc_lookup_abandon(struct hf_mbc_link *link);

/* link.c. Makes the link ready for a request to @device: connected, and quiet. */
int hf_mbc_link_prepare(struct hf_mbc_link *link, const struct hf_mbc_device *device,
			struct hf_error *error);
/* Sets the unit, and the time for an exchange with @bytes of data. */
void hf_mbc_link_aim(struct hf_mbc_link *link, const struct hf_mbc_device *device, uint32_t bytes);
/* Sees to it that what is left of a failed exchange does not pass for the next reply. */
void hf_mbc_link_recover(struct hf_mbc_link *link, enum hf_mbc_outcome outcome);
void hf_mbc_link_drop(struct hf_mbc_link *link);
/* For the main thread: ends the wait for a connection or a reply, on TCP. */
void hf_mbc_link_interrupt(struct hf_mbc_link *link);

/* request.c. @count values of the group from @first on, as the process image holds them. */
void hf_mbc_read(struct hf_mbc_attempt *attempt, uint32_t first, uint32_t count, uint8_t *values);
void hf_mbc_write(struct hf_mbc_attempt *attempt, uint32_t first, uint32_t count,
		  const uint8_t *values);

/* health.c. Counts an attempt, and returns whether its answer is final. If not, try again. */
bool hf_mbc_account(const struct hf_mbc_attempt *attempt);
/* After a block has had its final answer: commits the device's inputs and its health. */
void hf_mbc_conclude(struct hf_mbc_block *block, int exception);
/* Forgets all that was known of the device, so that each block is due at once. */
void hf_mbc_reset(struct hf_mbc_device *device, enum hf_mbc_condition condition);
/* Brings the event log up to date, unless the device has had its share of lines. */
void hf_mbc_log(struct hf_mbc_device *device);

/* exchange.c. Reads a block of inputs. */
void hf_mbc_poll(struct hf_mbc_block *block);
/* Writes what the device lacks of a block of outputs. Returns the number of requests. */
int hf_mbc_drive(struct hf_mbc_block *block);

/* worker.c */
void *hf_mbc_work(void *argument);

#endif
