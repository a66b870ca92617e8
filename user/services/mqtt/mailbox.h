/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * All that the main thread and the link's thread share: bounded queues, and how the connection is.
 * Its lock is never held across anything that waits.
 */
#ifndef HF_SERVICES_MQTT_MAILBOX_H
#define HF_SERVICES_MQTT_MAILBOX_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

#define HF_MQTT_COMMAND_MAX (16 << 10)

enum hf_mqtt_kind {
	/*
	 * Values and the state. None is dropped while connected: the main thread bounds them, by
	 * posting no more while some are waiting. Each connection starts afresh.
	 */
	HF_MQTT_RETAINED,
	/* These two wait for the next connection. A full queue drops its oldest. */
	HF_MQTT_EVENT,
	HF_MQTT_RESULT,
	HF_MQTT_OUTGOING_KINDS,
	HF_MQTT_COMMAND = HF_MQTT_OUTGOING_KINDS,
	HF_MQTT_KINDS
};

/* One allocation, for free(). */
struct hf_mqtt_message {
	struct hf_mqtt_message *next;
	enum hf_mqtt_kind kind;
	int id; /* the library's, once it is on its way */
	char *payload; /* text */
	char topic[]; /* of a command, only the variable's name */
};

struct hf_mqtt_queue {
	struct hf_mqtt_message *first;
	struct hf_mqtt_message **end;
	size_t count;
};

struct hf_mqtt_condition {
	bool connected;
	bool busy; /* retained messages are waiting */
	struct hf_error trouble; /* why it is not connected, or what the broker has refused */
	uint64_t connections;
	uint64_t published;
	uint64_t dropped;
	uint64_t refused_writes;
	size_t queued;
};

struct hf_mqtt_mailbox {
	const char *prefix;
	int main_fd; /* eventfds that wake each side */
	int link_fd;

	pthread_mutex_t lock;
	struct hf_mqtt_queue queues[HF_MQTT_KINDS];
	unsigned int turn;
	struct hf_mqtt_condition condition;
};

/* Close it after a failure too. */
int hf_mqtt_mailbox_open(struct hf_mqtt_mailbox *box, const char *prefix, struct hf_error *error);
void hf_mqtt_mailbox_close(struct hf_mqtt_mailbox *box);

/* To PREFIX/@topic, or with a @name to PREFIX/@topic/@name. A NULL @payload is -ENOMEM. */
int hf_mqtt_post(struct hf_mqtt_mailbox *box, enum hf_mqtt_kind kind, const char *topic,
		 const char *name, const char *payload);
/* Reports how a write to @name went; @refusal is NULL if it was committed. */
void hf_mqtt_answer(struct hf_mqtt_mailbox *box, const char *name, const char *refusal);
/* The oldest, or NULL. */
struct hf_mqtt_message *hf_mqtt_take_command(struct hf_mqtt_mailbox *box);
void hf_mqtt_get_condition(struct hf_mqtt_mailbox *box, struct hf_mqtt_condition *condition);

/* The rest is for the link. */
void hf_mqtt_deliver(struct hf_mqtt_mailbox *box, const char *name, const void *payload,
		     size_t size);
/* Takes from each kind in turn, so that a flood of one holds up no other. */
struct hf_mqtt_message *hf_mqtt_take_outgoing(struct hf_mqtt_mailbox *box);
/* Frees a message that the broker has taken, or has refused. */
void hf_mqtt_settle(struct hf_mqtt_mailbox *box, struct hf_mqtt_message *message, bool taken);
/* Makes a message that may not have arrived the first of its kind again. */
void hf_mqtt_put_back(struct hf_mqtt_mailbox *box, struct hf_mqtt_message *message);
void hf_mqtt_set_condition(struct hf_mqtt_mailbox *box, bool connected, const char *trouble);

#endif
