// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * One connection to the MQTT broker, through libmosquitto, in the link thread. Each connection has
 * a new client object, so nothing stale is sent and renewed credentials are read.
 */
#include <fcntl.h>
#include <mqtt_protocol.h>
#include <netdb.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/assert.h"
#include "base/clock.h"
#include "base/file.h"
#include "base/macros.h"
#include "services/mqtt/session.h"

/* The library's own queue has no bound, so it is given only this many messages at a time. */
#define IN_FLIGHT_MAX 32
/* This exceeds the largest command, so that one which is a little too long still gets a result. */
#define PACKET_MAX	   (4 * HF_MQTT_COMMAND_MAX)
#define NAME_MAX_LENGTH	   255
#define PASSWORD_MAX	   8192
#define POLLS_AFTER_HANGUP 8
#define FIRST_REFUSAL	   0x80 /* MQTT reason codes from this one up are failures */
#define SYSTEM_CA_FOLDER   "/etc/ssl/certs"
#define LAST_WILL	   "{\"online\":false,\"state\":\"lost\"}"

/* The library fixes the parameters of its callbacks. */
#define UNUSED __attribute__((unused))

int hf_mqtt_library_load(struct hf_mqtt_library *lib, struct hf_error *error)
{
	int err = hf_dynamic_load("libmosquitto.so.1", HF_MQTT_FUNCTIONS(HF_DYNAMIC_NAME), lib,
				  error);

	if (!err && lib->mosquitto_lib_init())
		err = hf_fail(error, -ELIBBAD, "libmosquitto cannot start");
	return err ? hf_fail_within(error, err, "[mqtt]") : 0;
}

/* Records @start and @text, less a final full stop, as the reason, unless there is one already. */
static int fail(struct hf_mqtt_session *session, const char *start, const char *text)
{
	size_t length = strlen(text);

	length -= length && text[length - 1] == '.';
	if (!*session->reason.text)
		hf_error_set(&session->reason, "%s%.*s", start, (int)length, text);
	return -ECONNABORTED;
}

/* Turns the result of a library call into 0 or a failure. errno must still be that of the call. */
static int check(struct hf_mqtt_session *session, int code)
{
	switch (code) {
	case MOSQ_ERR_SUCCESS:
		return 0;
	case MOSQ_ERR_EAI:
		return fail(session, "cannot look up the name: ", gai_strerror(errno));
	case MOSQ_ERR_KEEPALIVE:
		return fail(session, "", "the broker does not answer");
	case MOSQ_ERR_NO_CONN:
	case MOSQ_ERR_CONN_LOST:
		return fail(session, "", "the broker closed the connection");
	default:
		return fail(session, "", session->lib->mosquitto_strerror(code));
	}
}

/* The library gives the details of a TLS error only through its log. */
static void on_log(struct mosquitto *client UNUSED, void *context, int level, const char *text)
{
	static const char prefix[] = "Error: ";

	if (level == MOSQ_LOG_ERR)
		fail(context, "",
		     strncmp(text, prefix, strlen(prefix)) ? text : text + strlen(prefix));
}

static void on_connect(struct mosquitto *client UNUSED, void *context, int code)
{
	struct hf_mqtt_session *session = context;

	session->accepted = !code;
	if (code >= FIRST_REFUSAL)
		fail(session, "the broker refuses: ", session->lib->mosquitto_reason_string(code));
	else if (code)
		fail(session, "the broker refuses: ", session->lib->mosquitto_connack_string(code));
}

static void on_disconnect(struct mosquitto *client UNUSED, void *context, int code)
{
	struct hf_mqtt_session *session = context;

	if (code >= FIRST_REFUSAL)
		fail(session, "the broker closed the connection: ",
		     session->lib->mosquitto_reason_string(code));
}

static void note_refusal(struct hf_mqtt_session *session, const char *topic, const char *why)
{
	hf_error_set(&session->refusal, "the broker refuses %s: %s", topic, why);
	hf_mqtt_set_status(session->box, true, session->refusal.text);
}

static void on_subscribe(struct mosquitto *client UNUSED, void *context, int id UNUSED, int count,
			 const int *granted)
{
	struct hf_mqtt_session *session = context;

	if (session->ready && count && *granted >= FIRST_REFUSAL)
		note_refusal(session, "the subscription to writes",
			     session->lib->mosquitto_reason_string(*granted));
}

/* Ends the flight of the message at @link. @refusal is NULL if the broker accepted it. */
static void complete_message(struct hf_mqtt_session *session, struct hf_mqtt_message **link,
			     const char *refusal)
{
	struct hf_mqtt_message *message = *link;

	*link = message->next;
	session->in_flight_count--;
	if (refusal)
		note_refusal(session, message->topic, refusal);
	hf_mqtt_complete(session->box, message, !refusal);
}

static void on_publish(struct mosquitto *client UNUSED, void *context, int id, int code,
		       const mosquitto_property *properties UNUSED)
{
	struct hf_mqtt_session *session = context;
	struct hf_mqtt_message **link = &session->in_flight;

	while (*link && (*link)->id != id)
		link = &(*link)->next;
	if (*link)
		complete_message(
			session, link,
			code >= FIRST_REFUSAL ? session->lib->mosquitto_reason_string(code) : NULL);
}

static void on_message(struct mosquitto *client UNUSED, void *context,
		       const struct mosquitto_message *message)
{
	struct hf_mqtt_session *session = context;
	const char *slash = message->topic ? strrchr(message->topic, '/') : NULL;

	/*
	 * A write that the broker marks as retained is older than the subscription, so it is stale.
	 * An empty message is how a client removes a retained one. Both are ignored.
	 */
	if (message->retain || message->payloadlen <= 0 || !slash ||
	    strlen(slash + 1) > NAME_MAX_LENGTH)
		return;
	hf_mqtt_post_command(session->box, slash + 1, message->payload,
			     (size_t)message->payloadlen);
}

static int set_credentials(struct hf_mqtt_session *session)
{
	const struct hf_mqtt_config *config = session->config;
	void *password = NULL;
	size_t size = 0;
	int err;

	if (config->password_file) {
		err = hf_file_read(config->password_file, PASSWORD_MAX, &password, &size,
				   &session->reason);
		if (err)
			return err;
		((char *)password)[strcspn(password, "\r\n")] = '\0';
	}
	err = check(session, session->lib->mosquitto_username_pw_set(session->client,
								     config->username, password));
	if (password)
		explicit_bzero(password, size);
	free(password);
	return err;
}

/* Without this, OpenSSL would ask at the terminal for the passphrase of an encrypted key. */
/* NOLINTNEXTLINE(readability-non-const-parameter): the library sets the type */
static int no_passphrase(char *buffer UNUSED, int size UNUSED, int writing UNUSED,
			 void *context UNUSED)
{
	return 0;
}

/* Turns TLS on. By default, the library verifies the certificate chain and the host's name. */
static int set_tls(struct hf_mqtt_session *session)
{
	const struct hf_mqtt_config *config = session->config;
	const char *files[] = { config->ca_file, config->certificate_file, config->key_file };

	/* For a file that it cannot read, the library would only say "invalid arguments". */
	for (size_t i = 0; i < HF_COUNT(files); i++)
		if (files[i] && faccessat(AT_FDCWD, files[i], R_OK, AT_EACCESS))
			return hf_fail_errno(&session->reason, "cannot read %s", files[i]);
	return check(session, session->lib->mosquitto_tls_set(
				      session->client, config->ca_file,
				      config->ca_file ? NULL : SYSTEM_CA_FOLDER,
				      config->certificate_file, config->key_file, no_passphrase));
}

/* This blocks, because the library's asynchronous connect tries only the host's first address. */
static int connect_to_broker(struct hf_mqtt_session *session)
{
	const struct hf_mqtt_config *config = session->config;
	const struct hf_mqtt_library *lib = session->lib;
	mosquitto_property *properties = NULL;
	int err = 0;

	if (config->protocol == HF_MQTT_5) {
		lib->mosquitto_int_option(session->client, MOSQ_OPT_PROTOCOL_VERSION,
					  MQTT_PROTOCOL_V5);
		err = check(session,
			    lib->mosquitto_property_add_int32(
				    &properties, MQTT_PROP_MAXIMUM_PACKET_SIZE, PACKET_MAX));
	}
	if (!err)
		err = check(session,
			    lib->mosquitto_connect_bind_v5(session->client, config->broker.host,
							   config->broker.port, config->keepalive_s,
							   NULL, properties));
	lib->mosquitto_property_free_all(&properties);
	return err;
}

int hf_mqtt_session_open(struct hf_mqtt_session *session)
{
	const struct hf_mqtt_config *config = session->config;
	const struct hf_mqtt_library *lib = session->lib;
	int err;

	HF_ASSERT(!hf_is_main_thread());
	/*
	 * The session is a clean one, so the broker keeps no writes for a disconnected controller.
	 */
	session->client = lib->mosquitto_new(config->client_id, true, session);
	if (!session->client)
		return hf_fail_errno(&session->reason, "cannot make a client");
	lib->mosquitto_log_callback_set(session->client, on_log);
	lib->mosquitto_connect_callback_set(session->client, on_connect);
	lib->mosquitto_disconnect_callback_set(session->client, on_disconnect);
	lib->mosquitto_subscribe_callback_set(session->client, on_subscribe);
	lib->mosquitto_publish_v5_callback_set(session->client, on_publish);
	lib->mosquitto_message_callback_set(session->client, on_message);
	lib->mosquitto_int_option(session->client, MOSQ_OPT_TCP_NODELAY, 1);

	err = check(session,
		    lib->mosquitto_will_set(session->client, config->state_topic,
					    sizeof(LAST_WILL) - 1, LAST_WILL, config->qos, true));
	if (!err && config->username)
		err = set_credentials(session);
	if (!err && config->tls)
		err = set_tls(session);
	return err ? err : connect_to_broker(session);
}

/* Subscribes before anything is published, so that a client that has seen the state can write. */
static int finish_connecting(struct hf_mqtt_session *session)
{
	const struct hf_mqtt_config *config = session->config;
	int code = MOSQ_ERR_SUCCESS;

	if (config->writable.count)
		code = session->lib->mosquitto_subscribe(session->client, NULL, config->set_filter,
							 config->qos);
	session->ready = !code;
	if (session->ready)
		hf_mqtt_set_status(session->box, true, "");
	return check(session, code);
}

static int send_waiting(struct hf_mqtt_session *session)
{
	for (unsigned int i = 0; i < IN_FLIGHT_MAX && session->in_flight_count < IN_FLIGHT_MAX;
	     i++) {
		struct hf_mqtt_message *message = hf_mqtt_take_outgoing(session->box);
		int code;

		if (!message)
			return 0;
		/*
		 * The message is listed first, because at QoS 0 on_publish() may run within the
		 * call.
		 */
		message->next = session->in_flight;
		session->in_flight = message;
		session->in_flight_count++;
		code = session->lib->mosquitto_publish(
			session->client, &message->id, message->topic,
			(int)strlen(message->payload), message->payload, session->config->qos,
			message->kind == HF_MQTT_RETAINED);
		/* These errors concern the one message, and the connection goes on. */
		if (code == MOSQ_ERR_OVERSIZE_PACKET || code == MOSQ_ERR_QOS_NOT_SUPPORTED ||
		    code == MOSQ_ERR_INVAL || code == MOSQ_ERR_MALFORMED_UTF8)
			complete_message(session, &session->in_flight,
					 session->lib->mosquitto_strerror(code));
		else if (code)
			return check(session, code);
	}
	/* More may be waiting in the mailbox, so the next poll() must not sleep. */
	if (session->in_flight_count < IN_FLIGHT_MAX)
		eventfd_write(session->box->link_fd, 1);
	return 0;
}

int hf_mqtt_session_poll(struct hf_mqtt_session *session, int64_t until)
{
	const struct hf_mqtt_library *lib = session->lib;
	struct pollfd fds[] = { { -1, POLLIN | POLLRDHUP, 0 },
				{ session->box->link_fd, POLLIN, 0 } };
	int err = session->accepted && !session->ready ? finish_connecting(session) : 0;
	eventfd_t count;

	if (!err && session->ready && !session->draining)
		err = send_waiting(session);
	if (err)
		return err;
	fds[0].fd = lib->mosquitto_socket(session->client);
	if (lib->mosquitto_want_write(session->client))
		fds[0].events |= POLLOUT;
	poll(fds, HF_COUNT(fds), hf_poll_timeout(until));
	if (fds[1].revents)
		eventfd_read(fds[1].fd, &count);

	/* Reading also drives the TLS handshake, whether that was waiting to read or to write. */
	if (fds[0].revents)
		err = check(session, lib->mosquitto_loop_read(session->client, 1));
	if (!err && fds[0].revents & POLLOUT)
		err = check(session, lib->mosquitto_loop_write(session->client, 1));
	if (!err)
		err = check(session, lib->mosquitto_loop_misc(session->client));
	/* If the connection is reset during the handshake, the library would retry for ever. */
	if (!err && !session->accepted && fds[0].revents & (POLLRDHUP | POLLHUP | POLLERR) &&
	    ++session->polls_since_hangup > POLLS_AFTER_HANGUP)
		err = check(session, MOSQ_ERR_CONN_LOST);
	return err;
}

bool hf_mqtt_session_is_idle(struct hf_mqtt_session *session)
{
	return !hf_mqtt_get_status(session->box).queued && !session->in_flight;
}

void hf_mqtt_session_close(struct hf_mqtt_session *session, bool orderly)
{
	if (session->client && session->accepted && orderly)
		session->lib->mosquitto_disconnect(session->client);
	session->lib->mosquitto_destroy(session->client);
	/* Some brokers hang up on a client whose message they have refused. */
	if (*session->refusal.text)
		hf_error_prefix(&session->reason, "%s, and then", session->refusal.text);
	while (session->in_flight) {
		struct hf_mqtt_message *message = session->in_flight;

		session->in_flight = message->next;
		hf_mqtt_requeue(session->box, message);
	}
}
