// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The part of the MQTT service that runs in the main thread. It publishes variables and the
 * controller's state, commits the writes that have arrived, and reports the service's status. It
 * never waits for the broker: the link thread does, and the two exchange messages through the
 * mailbox.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>

#include "base/assert.h"
#include "base/clock.h"
#include "base/macros.h"
#include "base/rate_limit.h"
#include "base/text/json.h"
#include "runtime/controller.h"
#include "services/mqtt/command.h"
#include "services/mqtt/link.h"
#include "services/mqtt/mqtt.h"
#include "services/mqtt/sampler.h"

#define BUSY_RETRY	    (10 * HF_NS_PER_MS)
#define WRITE_PAUSE	    HF_NS_PER_MS
#define PROBLEMS_LOGGED_MAX 20
#define LAST_STATE	    "{\"online\":false,\"state\":\"offline\"}"

struct mqtt {
	struct hf_driver driver;
	struct hf_io *io;
	struct hf_controller *controller;
	struct hf_variables *variables;
	int outputs_fd; /* becomes readable when this node may have stopped being a standby */

	struct hf_mqtt_config config;
	struct hf_mqtt_mailbox box;
	struct hf_mqtt_link link;
	char broker[HF_ENDPOINT_SIZE];

	unsigned int bound_serial; /* the serial of the symbols that the samplers use, or 0 */
	struct hf_mqtt_sampler *samplers; /* one for each group */
	struct hf_lines problems; /* a line for each name that cannot be published or written */

	uint64_t connections; /* the count of connections when everything was last posted anew */
	bool state_posted; /* the state with @state_serial has been posted on this connection */
	unsigned int state_serial;

	uint64_t writes; /* the number of writes committed */
	int64_t next_write; /* the earliest time for another write */

	struct hf_error logged; /* the description of the connection that was last logged */
	struct hf_rate_limit log_limit;
};

/* The event log calls this in whichever thread logs. */
static void on_event(void *box, const char *line)
{
	hf_mqtt_post(box, HF_MQTT_EVENT, "events", NULL, line);
}

static int mqtt_open(const struct hf_driver_context *context, struct hf_driver **driver,
		     struct hf_error *error)
{
	struct mqtt *mqtt;
	int err;

	if (!hf_mqtt_is_configured(context->settings))
		return 0;
	mqtt = calloc(1, sizeof(*mqtt));
	if (!mqtt)
		return hf_fail_memory(error);
	*driver = &mqtt->driver;
	mqtt->io = context->io;
	mqtt->controller = context->controller;
	mqtt->variables = hf_controller_variables(context->controller);
	err = hf_mqtt_config_read(&mqtt->config, context->settings, error);
	if (!err)
		err = hf_mqtt_mailbox_open(&mqtt->box, mqtt->config.prefix, error);
	if (err)
		return err;
	hf_endpoint_format(&mqtt->config.broker, mqtt->broker);

	mqtt->samplers = calloc(mqtt->config.group_count, sizeof(*mqtt->samplers));
	if (!mqtt->samplers)
		return hf_fail_memory(error);
	for (size_t i = 0; i < mqtt->config.group_count; i++)
		mqtt->samplers[i].group = &mqtt->config.groups[i];
	mqtt->outputs_fd = hf_io_subscribe(mqtt->io, error);
	if (mqtt->outputs_fd < 0)
		return mqtt->outputs_fd;
	if (mqtt->config.events)
		hf_log_set_listener(hf_controller_log(mqtt->controller), on_event, &mqtt->box);
	return hf_mqtt_link_start(&mqtt->link, mqtt->io, &mqtt->config, &mqtt->box, error);
}

/* If the program has changed, looks up the configured names again and logs those that fail. */
static void bind_program(struct mqtt *mqtt)
{
	struct hf_symbols symbols;
	struct hf_lines *problems = &mqtt->problems;
	bool failed;

	if (hf_variables_browse(mqtt->variables, &symbols, NULL) ||
	    symbols.serial == mqtt->bound_serial)
		return;
	hf_lines_free(problems);
	failed = hf_mqtt_check_writable(&mqtt->config.writable, &symbols, problems);
	for (size_t i = 0; i < mqtt->config.group_count; i++)
		if (hf_mqtt_sampler_bind(&mqtt->samplers[i], &symbols, problems))
			failed = true;
	if (failed)
		hf_lines_add(problems, "cannot find the variables: out of memory");
	mqtt->bound_serial = symbols.serial;
	mqtt->state_posted = false;

	for (size_t i = 0; i < MIN(problems->count, PROBLEMS_LOGGED_MAX); i++)
		hf_io_log(mqtt->io, "warning", "warning: MQTT %s", problems->items[i]);
	if (problems->count > PROBLEMS_LOGGED_MAX)
		hf_io_log(mqtt->io, "warning", "warning: and %zu more; 'holdfast status' has all",
			  problems->count - PROBLEMS_LOGGED_MAX);
}

static void describe_connection(const struct mqtt *mqtt, const struct hf_mqtt_status *status,
				struct hf_error *out)
{
	const char *error = status->error.text;

	if (mqtt->link.mode == HF_MQTT_STANDBY)
		hf_error_set(out, "standing by");
	else if (status->connected)
		hf_error_set(out, "connected to %s%s%s", mqtt->broker, *error ? ", but " : "",
			     error);
	else if (*error)
		hf_error_set(out, "not connected to %s: %s", mqtt->broker, error);
	else
		hf_error_set(out, "connecting to %s", mqtt->broker);
}

/* Logs a change in the connection. If the rate limit forbids that, returns when to try again. */
static int64_t log_connection(struct mqtt *mqtt, const struct hf_mqtt_status *status, int64_t now)
{
	struct hf_error text;

	if (!status->connected && !*status->error.text)
		return HF_FOREVER;
	describe_connection(mqtt, status, &text);
	if (!strcmp(text.text, mqtt->logged.text))
		return HF_FOREVER;
	if (!hf_rate_limit_take(&mqtt->log_limit, HF_RATE_CONDITION, now))
		return mqtt->log_limit.refill_at;
	mqtt->logged = text;
	hf_io_log(mqtt->io, "io", "MQTT: %s", text.text);
	return HF_FOREVER;
}

/*
 * Posts the controller's state if it has changed. The serial is compared first, because building
 * the status is too much work for every turn of the main loop.
 */
static void publish_state(struct mqtt *mqtt)
{
	struct hf_controller *controller = mqtt->controller;
	json_t *status, *state;
	char *payload;

	if (mqtt->state_posted && mqtt->state_serial == hf_controller_state_serial(controller))
		return;
	status = hf_controller_status(controller, NULL);
	state = json_pack("{sb sO sO* sO*}", "online", true, "state",
			  json_object_get(status, "state"), "reason",
			  json_object_get(status, "reason"), "application",
			  json_object_get(status, "application"));
	payload = json_dumps(state, JSON_COMPACT);
	mqtt->state_posted = !hf_mqtt_post(&mqtt->box, HF_MQTT_RETAINED, "state", NULL, payload);
	mqtt->state_serial = hf_controller_state_serial(controller);
	free(payload);
	json_decref(state);
	json_decref(status);
}

/*
 * Posts the samples that are due, and returns when the next is. Nothing is sampled while earlier
 * values are waiting, so a slow broker gets fewer and newer values rather than a longer queue.
 */
static int64_t publish(struct mqtt *mqtt, const struct hf_mqtt_status *status, int64_t now)
{
	int64_t until = HF_FOREVER;

	if (!status->connected)
		return HF_FOREVER;
	if (status->busy)
		return now + BUSY_RETRY;
	if (status->connections != mqtt->connections) {
		mqtt->connections = status->connections;
		mqtt->state_posted = false;
		for (size_t i = 0; i < mqtt->config.group_count; i++)
			hf_mqtt_sampler_restart(&mqtt->samplers[i]);
	}
	for (size_t i = 0; i < mqtt->config.group_count; i++) {
		int64_t next =
			hf_mqtt_sampler_poll(&mqtt->samplers[i], mqtt->variables, &mqtt->box, now);

		until = MIN(until, next);
	}
	publish_state(mqtt);
	return until;
}

/*
 * Commits one waiting write, and returns when to try the next. Each may wait for a scan to end, so
 * there is a pause between them in which the main thread does its other work.
 */
static int64_t commit_next_write(struct mqtt *mqtt, int64_t now)
{
	struct hf_mqtt_message *command;
	struct hf_error error;
	int err;

	if (now < mqtt->next_write)
		return mqtt->next_write;
	command = hf_mqtt_take_command(&mqtt->box);
	if (!command)
		return HF_FOREVER;
	err = hf_mqtt_write(mqtt->variables, &mqtt->config.writable, command->topic,
			    command->payload, &error);
	mqtt->writes += !err;
	hf_mqtt_post_result(&mqtt->box, command->topic, err ? error.text : NULL);
	free(command);
	mqtt->next_write = hf_now() + WRITE_PAUSE;
	return mqtt->next_write;
}

/*
 * Has the link connect, unless this node is a standby, and returns whether it is one. Only a
 * standby watches @outputs_fd, because on a primary each scan would wake the main thread.
 */
static bool update_link_mode(struct mqtt *mqtt)
{
	struct hf_mqtt_message *command;
	eventfd_t count;
	bool standby;

	eventfd_read(mqtt->outputs_fd, &count);
	eventfd_read(mqtt->box.main_fd, &count);
	standby = hf_io_outputs(mqtt->io) == HF_OUTPUTS_SILENT;
	mqtt->driver.fd = standby ? mqtt->outputs_fd : mqtt->box.main_fd;
	/*
	 * A standby discards writes. So does a node that is about to connect again, since any that
	 * are waiting arrived while it was disconnecting.
	 */
	while ((standby || mqtt->link.mode == HF_MQTT_STANDBY) &&
	       (command = hf_mqtt_take_command(&mqtt->box)))
		free(command);
	hf_mqtt_link_set_mode(&mqtt->link, standby ? HF_MQTT_STANDBY : HF_MQTT_CONNECT);
	return standby;
}

static int64_t mqtt_poll(struct hf_driver *driver)
{
	struct mqtt *mqtt = (struct mqtt *)driver;
	struct hf_mqtt_status status;
	int64_t now = hf_now(), log, write, sample;

	HF_ASSERT_MAIN_THREAD();
	bind_program(mqtt);
	if (update_link_mode(mqtt))
		return HF_FOREVER;
	status = hf_mqtt_get_status(&mqtt->box);
	log = log_connection(mqtt, &status, now);
	write = commit_next_write(mqtt, now);
	sample = publish(mqtt, &status, now);
	return MIN(log, MIN(write, sample));
}

static json_t *mqtt_status(struct hf_driver *driver)
{
	struct mqtt *mqtt = (struct mqtt *)driver;
	struct hf_mqtt_status status;
	struct hf_error detail;
	json_t *entries;
	bool ok;

	/* The status may be asked for before the first poll, or straight after a load. */
	bind_program(mqtt);
	status = hf_mqtt_get_status(&mqtt->box);
	describe_connection(mqtt, &status, &detail);
	ok = mqtt->link.mode == HF_MQTT_STANDBY || (status.connected && !*status.error.text);
	entries = json_pack(
		"[{ss sb so sb sI sI sI sI sI sI}]", "name", "broker", "ok", ok, "detail",
		hf_json_text(detail.text), "connected", status.connected, "connections",
		(json_int_t)status.connections, "published", (json_int_t)status.published, "queued",
		(json_int_t)status.queued, "dropped", (json_int_t)status.dropped, "writes",
		(json_int_t)mqtt->writes, "refused_writes", (json_int_t)status.refused_writes);
	for (size_t i = 0; i < mqtt->problems.count; i++)
		json_array_append_new(entries,
				      json_pack("{so sb so}", "name",
						json_sprintf("variable %zu", i + 1), "ok", false,
						"detail", hf_json_text(mqtt->problems.items[i])));
	return entries;
}

static void mqtt_close(struct hf_driver *driver)
{
	struct mqtt *mqtt = (struct mqtt *)driver;

	hf_log_set_listener(hf_controller_log(mqtt->controller), NULL, NULL);
	for (size_t i = 0; mqtt->samplers && i < mqtt->config.group_count; i++)
		hf_mqtt_sampler_unbind(&mqtt->samplers[i]);
	free(mqtt->samplers);
	hf_lines_free(&mqtt->problems);

	if (mqtt->link.mode == HF_MQTT_CONNECT)
		hf_mqtt_post(&mqtt->box, HF_MQTT_RETAINED, "state", NULL, LAST_STATE);
	/* A link thread that is stuck may still use the rest, so that is not freed. */
	if (hf_mqtt_link_stop(&mqtt->link))
		return;
	if (mqtt->box.prefix)
		hf_mqtt_mailbox_close(&mqtt->box);
	hf_mqtt_config_free(&mqtt->config);
	free(mqtt);
}

const struct hf_driver_ops hf_mqtt_service = {
	.name = "mqtt",
	.sections = hf_mqtt_sections,
	.open = mqtt_open,
	.poll = mqtt_poll,
	.status = mqtt_status,
	.close = mqtt_close,
};
