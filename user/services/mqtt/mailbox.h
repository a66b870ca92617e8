/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The mailbox holds all that the main thread and the MQTT link thread share: queues of messages in
 * both directions, and the status of the connection.
 *
 * Each function takes the mailbox's lock itself, and never holds it across anything that waits.
 * Strings are copied. The mailbox owns a message while it is queued, and whoever takes it owns it
 * then.
 */
#ifndef HF_SERVICES_MQTT_MAILBOX_H
#define HF_SERVICES_MQTT_MAILBOX_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

#define HF_MQTT_COMMAND_MAX (16 << 10)

/* Each kind of message has its own queue. */
enum hf_mqtt_kind {
	/*
	 * These are the values and the controller's state, which the broker retains. None is
	 * dropped while connected: the main thread bounds the queue by posting no more while some
	 * are waiting. The queue is emptied when a connection begins or ends.
	 */
	HF_MQTT_RETAINED,
	/*
	 * Log events and the results of writes are kept for the next connection. A full queue drops
	 * its oldest message.
	 */
	HF_MQTT_EVENT,
	HF_MQTT_RESULT,
	HF_MQTT_OUTGOING_KINDS,
	/* A command is a write from the broker, on its way to the main thread. */
	HF_MQTT_COMMAND = HF_MQTT_OUTGOING_KINDS,
	HF_MQTT_KINDS
};

/* A message and its strings are one allocation, which free() releases. */
struct hf_mqtt_message {
	struct hf_mqtt_message *next;
	enum hf_mqtt_kind kind;
	int id; /* the identifier that libmosquitto gives the message when it is sent */
	char *payload; /* text that ends with a zero byte */
	char topic[]; /* for a command, this is only the variable's name */
};

struct hf_mqtt_queue {
	struct hf_mqtt_message *first, **end;
	size_t count;
};

struct hf_mqtt_status {
	bool connected;
	bool busy; /* retained messages are waiting to be sent */
	struct hf_error error; /* why there is no connection, or what the broker last refused */
	/* These are totals since the daemon started. */
	uint64_t connections, published, dropped, refused_writes;
	size_t queued; /* the number of outgoing messages that are waiting */
};

struct hf_mqtt_mailbox {
	const char *prefix;
	int main_fd, link_fd; /* eventfds that wake the main thread and the link thread */

	pthread_mutex_t lock; /* guards the members below */
	struct hf_mqtt_queue queues[HF_MQTT_KINDS];
	unsigned int last_kind; /* the outgoing queue that was last taken from */
	struct hf_mqtt_status status;
};

/*
 * The main thread opens the mailbox, and closes it after a failure too. @prefix must outlive it. No
 * other thread may be using it when it is closed.
 */
int hf_mqtt_mailbox_open(struct hf_mqtt_mailbox *box, const char *prefix, struct hf_error *error);
void hf_mqtt_mailbox_close(struct hf_mqtt_mailbox *box);

/*
 * Any thread may call this and the next two. It queues @payload for PREFIX/@topic, or for
 * PREFIX/@topic/@name if @name is not NULL. A NULL @payload means that memory ran out: the message
 * is counted as dropped, and the result is -ENOMEM.
 */
int hf_mqtt_post(struct hf_mqtt_mailbox *box, enum hf_mqtt_kind kind, const char *topic,
		 const char *name, const char *payload);
/* Queues the result of a write to @name. @refusal is the reason, or NULL if it was committed. */
void hf_mqtt_post_result(struct hf_mqtt_mailbox *box, const char *name, const char *refusal);
struct hf_mqtt_status hf_mqtt_get_status(struct hf_mqtt_mailbox *box);

/* Only the main thread calls this. It returns the oldest command, or NULL if there is none. */
struct hf_mqtt_message *hf_mqtt_take_command(struct hf_mqtt_mailbox *box);

/* Only the link thread calls the rest. This queues a write to @name, or else its refusal. */
void hf_mqtt_post_command(struct hf_mqtt_mailbox *box, const char *name, const void *payload,
			  size_t size);
/* Returns a message to send, or NULL. The kinds take turns, so a flood of one delays no other. */
struct hf_mqtt_message *hf_mqtt_take_outgoing(struct hf_mqtt_mailbox *box);
/* Counts and frees a message that the broker has accepted or refused. */
void hf_mqtt_complete(struct hf_mqtt_mailbox *box, struct hf_mqtt_message *message, bool accepted);
/* Puts a message that may not have arrived back at the head of its queue. */
void hf_mqtt_requeue(struct hf_mqtt_mailbox *box, struct hf_mqtt_message *message);
/* Updates the status, and wakes the main thread. @error is empty if nothing is wrong. */
void hf_mqtt_set_status(struct hf_mqtt_mailbox *box, bool connected, const char *error);

#endif
