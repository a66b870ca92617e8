// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The message queues and the connection status that the main thread and the MQTT link thread share.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/assert.h"
#include "base/realtime.h"
#include "base/text/json.h"
#include "services/mqtt/mailbox.h"

#define QUEUE_MAX 256

static void append(struct hf_mqtt_mailbox *box, struct hf_mqtt_message *message)
{
	struct hf_mqtt_queue *queue = &box->queues[message->kind];

	HF_ASSERT(hf_mutex_is_held(&box->lock));
	*queue->end = message;
	queue->end = &message->next;
	queue->count++;
}

static struct hf_mqtt_message *take_at(struct hf_mqtt_queue *queue, struct hf_mqtt_message **link)
{
	struct hf_mqtt_message *message = *link;

	if (!message)
		return NULL;
	*link = message->next;
	if (!*link)
		queue->end = link;
	queue->count--;
	return message;
}

static struct hf_mqtt_message *take_first(struct hf_mqtt_queue *queue)
{
	return take_at(queue, &queue->first);
}

static void free_messages(struct hf_mqtt_queue *queue)
{
	while (queue->first)
		free(take_first(queue));
}

int hf_mqtt_mailbox_open(struct hf_mqtt_mailbox *box, const char *prefix, struct hf_error *error)
{
	*box = (struct hf_mqtt_mailbox){ .prefix = prefix };
	/* The lock inherits priority, because a real-time thread may log an event. */
	hf_mutex_init_pi(&box->lock);
	for (size_t i = 0; i < HF_MQTT_KINDS; i++)
		box->queues[i].end = &box->queues[i].first;
	box->main_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	box->link_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (box->main_fd < 0 || box->link_fd < 0)
		return hf_fail_errno(error, "cannot set up MQTT");
	return 0;
}

void hf_mqtt_mailbox_close(struct hf_mqtt_mailbox *box)
{
	for (size_t i = 0; i < HF_MQTT_KINDS; i++)
		free_messages(&box->queues[i]);
	if (box->main_fd >= 0)
		close(box->main_fd);
	if (box->link_fd >= 0)
		close(box->link_fd);
}

static struct hf_mqtt_message *new_message(enum hf_mqtt_kind kind, const char *topic,
					   const void *payload, size_t size)
{
	struct hf_mqtt_message *message = calloc(1, sizeof(*message) + strlen(topic) + size + 2);

	if (!message)
		return NULL;
	message->kind = kind;
	message->payload = stpcpy(message->topic, topic) + 1;
	memcpy(message->payload, payload, size);
	return message;
}

int hf_mqtt_post(struct hf_mqtt_mailbox *box, enum hf_mqtt_kind kind, const char *topic,
		 const char *name, const char *payload)
{
	struct hf_mqtt_queue *queue = &box->queues[kind];
	struct hf_mqtt_message *message = NULL;
	struct hf_text full_topic = { 0 };

	hf_text_printf(&full_topic, "%s/%s%s%s", box->prefix, topic, name ? "/" : "",
		       name ? name : "");
	if (payload && !full_topic.failed)
		message = new_message(kind, hf_text_get(&full_topic), payload, strlen(payload));
	hf_text_free(&full_topic);

	pthread_mutex_lock(&box->lock);
	if (message)
		append(box, message);
	else
		box->status.dropped++;
	for (; kind != HF_MQTT_RETAINED && queue->count > QUEUE_MAX; box->status.dropped++)
		free(take_first(queue));
	pthread_mutex_unlock(&box->lock);
	eventfd_write(box->link_fd, 1);
	return message ? 0 : -ENOMEM;
}

void hf_mqtt_post_result(struct hf_mqtt_mailbox *box, const char *name, const char *refusal)
{
	json_t *result = json_pack("{sb so*}", "ok", !refusal, "error",
				   refusal ? hf_json_text(refusal) : NULL);
	char *payload = json_dumps(result, JSON_COMPACT);

	pthread_mutex_lock(&box->lock);
	box->status.refused_writes += refusal != NULL;
	pthread_mutex_unlock(&box->lock);
	hf_mqtt_post(box, HF_MQTT_RESULT, "result", name, payload);
	free(payload);
	json_decref(result);
}

struct hf_mqtt_message *hf_mqtt_take_command(struct hf_mqtt_mailbox *box)
{
	struct hf_mqtt_message *command;

	HF_ASSERT_MAIN_THREAD();
	pthread_mutex_lock(&box->lock);
	command = take_first(&box->queues[HF_MQTT_COMMAND]);
	pthread_mutex_unlock(&box->lock);
	return command;
}

struct hf_mqtt_status hf_mqtt_get_status(struct hf_mqtt_mailbox *box)
{
	struct hf_mqtt_status status;

	pthread_mutex_lock(&box->lock);
	status = box->status;
	status.busy = box->queues[HF_MQTT_RETAINED].count;
	for (size_t i = 0; i < HF_MQTT_OUTGOING_KINDS; i++)
		status.queued += box->queues[i].count;
	pthread_mutex_unlock(&box->lock);
	return status;
}

/*
 * Takes the command to drop from a full queue. That is the oldest for which a later one to the same
 * variable is waiting, so that a flood costs no variable its last value. If there is no such
 * command, it is the oldest of all.
 */
static struct hf_mqtt_message *take_superseded(struct hf_mqtt_queue *queue)
{
	for (struct hf_mqtt_message **link = &queue->first; *link; link = &(*link)->next)
		for (const struct hf_mqtt_message *later = (*link)->next; later;
		     later = later->next)
			if (!strcmp(later->topic, (*link)->topic))
				return take_at(queue, link);
	return take_first(queue);
}

/* Returns NULL, or the reason why the command is refused. */
static const char *queue_command(struct hf_mqtt_mailbox *box, const char *name, const void *payload,
				 size_t size)
{
	struct hf_mqtt_queue *queue = &box->queues[HF_MQTT_COMMAND];
	struct hf_mqtt_message *command, *dropped = NULL;

	if (size > HF_MQTT_COMMAND_MAX)
		return "the payload is larger than 16 KiB";
	if (memchr(payload, 0, size))
		return "the payload is not text: it has a zero byte";
	command = new_message(HF_MQTT_COMMAND, name, payload, size);
	if (!command)
		return "out of memory";

	pthread_mutex_lock(&box->lock);
	append(box, command);
	if (queue->count > QUEUE_MAX)
		dropped = take_superseded(queue);
	pthread_mutex_unlock(&box->lock);
	if (dropped)
		hf_mqtt_post_result(box, dropped->topic, "too many writes are waiting");
	else
		eventfd_write(box->main_fd, 1);
	free(dropped);
	return NULL;
}

void hf_mqtt_post_command(struct hf_mqtt_mailbox *box, const char *name, const void *payload,
			  size_t size)
{
	const char *refusal = queue_command(box, name, payload, size);

	if (refusal)
		hf_mqtt_post_result(box, name, refusal);
}

struct hf_mqtt_message *hf_mqtt_take_outgoing(struct hf_mqtt_mailbox *box)
{
	struct hf_mqtt_message *message = NULL;

	pthread_mutex_lock(&box->lock);
	for (size_t i = 0; !message && i < HF_MQTT_OUTGOING_KINDS; i++) {
		box->last_kind = (box->last_kind + 1) % HF_MQTT_OUTGOING_KINDS;
		message = take_first(&box->queues[box->last_kind]);
	}
	pthread_mutex_unlock(&box->lock);
	return message;
}

void hf_mqtt_complete(struct hf_mqtt_mailbox *box, struct hf_mqtt_message *message, bool accepted)
{
	pthread_mutex_lock(&box->lock);
	box->status.published += accepted;
	box->status.dropped += !accepted;
	pthread_mutex_unlock(&box->lock);
	free(message);
}

void hf_mqtt_requeue(struct hf_mqtt_mailbox *box, struct hf_mqtt_message *message)
{
	struct hf_mqtt_queue *queue = &box->queues[message->kind];

	pthread_mutex_lock(&box->lock);
	message->next = queue->first;
	queue->first = message;
	if (!queue->count++)
		queue->end = &message->next;
	pthread_mutex_unlock(&box->lock);
}

void hf_mqtt_set_status(struct hf_mqtt_mailbox *box, bool connected, const char *error)
{
	struct hf_mqtt_status *status = &box->status;

	pthread_mutex_lock(&box->lock);
	if (connected != status->connected)
		free_messages(&box->queues[HF_MQTT_RETAINED]);
	status->connections += connected && !status->connected;
	status->connected = connected;
	hf_error_set(&status->error, "%s", error);
	pthread_mutex_unlock(&box->lock);
	eventfd_write(box->main_fd, 1);
}
