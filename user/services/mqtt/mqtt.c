// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The main thread's half of the driver. It knows the program, so it samples and writes; the link's
 * thread knows the broker, and does all the waiting. They meet in the mailbox.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>

#include "base/clock.h"
#include "base/macros.h"
#include "base/rate_limit.h"
#include "base/socket/channel.h"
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
	int outputs_fd;

	struct hf_mqtt_config config;
	struct hf_mqtt_mailbox box;
	struct hf_mqtt_link link;
	char broker[HF_ENDPOINT_SIZE];

	unsigned int program; /* the serial of the symbols that the names were found in, or 0 */
	struct hf_mqtt_sampler *samplers; /* one for each group */
	struct hf_lines problems;

	uint64_t connections; /* those that have been told everything */
	struct {
		bool valid;
		unsigned int serial;
	} announced;

	uint64_t writes;
	int64_t next_write;

	struct hf_error logged;
	struct hf_rate_limit log_limit;
};

static struct mqtt *mqtt_of(struct hf_driver *driver)
{
	return (struct mqtt *)driver;
}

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

static void follow_program(struct mqtt *mqtt)
{
	struct hf_symbols symbols;
	struct hf_lines *problems = &mqtt->problems;
	bool failed;

	if (hf_variables_browse(mqtt->variables, &symbols, NULL) || symbols.serial == mqtt->program)
		return;
	hf_lines_free(problems);
	failed = hf_mqtt_check_writable(&mqtt->config.writable, &symbols, problems);
	for (size_t i = 0; i < mqtt->config.group_count; i++)
		if (hf_mqtt_sampler_bind(&mqtt->samplers[i], &symbols, problems))
			failed = true;
	if (failed)
		hf_lines_add(problems, "cannot find the variables: out of memory");
	mqtt->program = symbols.serial;
	mqtt->announced.valid = false;

	for (size_t i = 0; i < MIN(problems->count, PROBLEMS_LOGGED_MAX); i++)
		hf_io_log(mqtt->io, "warning", "warning: MQTT %s", problems->items[i]);
	if (problems->count > PROBLEMS_LOGGED_MAX)
		hf_io_log(mqtt->io, "warning", "warning: and %zu more; 'holdfast status' has all",
			  problems->count - PROBLEMS_LOGGED_MAX);
}

static void describe(const struct mqtt *mqtt, const struct hf_mqtt_condition *condition,
		     struct hf_error *out)
{
	const char *trouble = condition->trouble.text;

	if (mqtt->link.order == HF_MQTT_STAY_AWAY)
		hf_error_set(out, "standing by");
	else if (condition->connected)
		hf_error_set(out, "connected to %s%s%s", mqtt->broker, *trouble ? ", but " : "",
			     trouble);
	else if (*trouble)
		hf_error_set(out, "not connected to %s: %s", mqtt->broker, trouble);
	else
		hf_error_set(out, "connecting to %s", mqtt->broker);
}

/* Returns when something that had to be held back can be logged. */
static int64_t log_condition(struct mqtt *mqtt, const struct hf_mqtt_condition *condition,
			     int64_t now)
{
	struct hf_error text;

	if (!condition->connected && !*condition->trouble.text)
		return HF_FOREVER;
	describe(mqtt, condition, &text);
	if (!strcmp(text.text, mqtt->logged.text))
		return HF_FOREVER;
	if (!hf_rate_limit_take(&mqtt->log_limit, HF_RATE_CONDITION, now))
		return mqtt->log_limit.refill_at;
	mqtt->logged = text;
	hf_io_log(mqtt->io, "io", "MQTT: %s", text.text);
	return HF_FOREVER;
}

/* The status is too much work for every turn of the main loop. */
static void announce_state(struct mqtt *mqtt)
{
	struct hf_controller *controller = mqtt->controller;
	json_t *status, *state;
	char *payload;

	if (mqtt->announced.valid &&
	    mqtt->announced.serial == hf_controller_state_serial(controller))
		return;
	status = hf_controller_status(controller, NULL);
	state = json_pack("{sb sO sO* sO*}", "online", true, "state",
			  json_object_get(status, "state"), "reason",
			  json_object_get(status, "reason"), "application",
			  json_object_get(status, "application"));
	payload = json_dumps(state, JSON_COMPACT);
	mqtt->announced.valid = !hf_mqtt_post(&mqtt->box, HF_MQTT_RETAINED, "state", NULL, payload);
	mqtt->announced.serial = hf_controller_state_serial(controller);
	free(payload);
	json_decref(state);
	json_decref(status);
}

/* A slow broker gets fewer samples, and so the newest values, rather than a longer queue. */
static int64_t publish(struct mqtt *mqtt, const struct hf_mqtt_condition *condition, int64_t now)
{
	int64_t until = HF_FOREVER;

	if (!condition->connected)
		return HF_FOREVER;
	if (condition->busy)
		return now + BUSY_RETRY;
	if (condition->connections != mqtt->connections) {
		mqtt->connections = condition->connections;
		mqtt->announced.valid = false;
		for (size_t i = 0; i < mqtt->config.group_count; i++)
			hf_mqtt_sampler_restart(&mqtt->samplers[i]);
	}
	for (size_t i = 0; i < mqtt->config.group_count; i++) {
		int64_t next =
			hf_mqtt_sampler_poll(&mqtt->samplers[i], mqtt->variables, &mqtt->box, now);

		until = MIN(until, next);
	}
	announce_state(mqtt);
	return until;
}

/* One at a time, since each may wait for a scan to end, and others want the main thread too. */
static int64_t obey(struct mqtt *mqtt, int64_t now)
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
	hf_mqtt_answer(&mqtt->box, command->topic, err ? error.text : NULL);
	free(command);
	mqtt->next_write = hf_now() + WRITE_PAUSE;
	return mqtt->next_write;
}

/* Only a standby waits for the outputs: otherwise each scan would wake the main thread. */
static bool stands_by(struct mqtt *mqtt)
{
	struct hf_mqtt_message *command;
	eventfd_t count;
	bool silent;

	eventfd_read(mqtt->outputs_fd, &count);
	eventfd_read(mqtt->box.main_fd, &count);
	silent = hf_io_outputs(mqtt->io) == HF_OUTPUTS_SILENT;
	mqtt->driver.fd = silent ? mqtt->outputs_fd : mqtt->box.main_fd;
	/* Before the order to connect too, for those that came while the link was leaving. */
	while ((silent || mqtt->link.order == HF_MQTT_STAY_AWAY) &&
	       (command = hf_mqtt_take_command(&mqtt->box)))
		free(command);
	hf_mqtt_link_order(&mqtt->link, silent ? HF_MQTT_STAY_AWAY : HF_MQTT_CONNECT);
	return silent;
}

static int64_t mqtt_poll(struct hf_driver *driver)
{
	struct mqtt *mqtt = mqtt_of(driver);
	struct hf_mqtt_condition condition;
	int64_t now = hf_now(), log, write, sample;

	follow_program(mqtt);
	if (stands_by(mqtt))
		return HF_FOREVER;
	hf_mqtt_get_condition(&mqtt->box, &condition);
	log = log_condition(mqtt, &condition, now);
	write = obey(mqtt, now);
	sample = publish(mqtt, &condition, now);
	return MIN(log, MIN(write, sample));
}

static json_t *mqtt_status(struct hf_driver *driver)
{
	struct mqtt *mqtt = mqtt_of(driver);
	struct hf_mqtt_condition condition;
	struct hf_error detail;
	json_t *things;
	bool ok;

	/* A request may come before the first turn of the main loop, or right behind a load. */
	follow_program(mqtt);
	hf_mqtt_get_condition(&mqtt->box, &condition);
	describe(mqtt, &condition, &detail);
	ok = mqtt->link.order == HF_MQTT_STAY_AWAY ||
	     (condition.connected && !*condition.trouble.text);
	things = json_pack("[{ss sb so sb sI sI sI sI sI sI}]", "name", "broker", "ok", ok,
			   "detail", hf_json_text(detail.text), "connected", condition.connected,
			   "connections", (json_int_t)condition.connections, "published",
			   (json_int_t)condition.published, "queued", (json_int_t)condition.queued,
			   "dropped", (json_int_t)condition.dropped, "writes",
			   (json_int_t)mqtt->writes, "refused_writes",
			   (json_int_t)condition.refused_writes);
	for (size_t i = 0; i < mqtt->problems.count; i++) {
		char name[32];

		snprintf(name, sizeof(name), "variable %zu", i + 1);
		json_array_append_new(things,
				      json_pack("{ss sb so}", "name", name, "ok", false, "detail",
						hf_json_text(mqtt->problems.items[i])));
	}
	return things;
}

static void mqtt_close(struct hf_driver *driver)
{
	struct mqtt *mqtt = mqtt_of(driver);

	hf_log_set_listener(hf_controller_log(mqtt->controller), NULL, NULL);
	for (size_t i = 0; mqtt->samplers && i < mqtt->config.group_count; i++)
		hf_mqtt_sampler_unbind(&mqtt->samplers[i]);
	free(mqtt->samplers);
	hf_lines_free(&mqtt->problems);

	if (mqtt->link.order == HF_MQTT_CONNECT)
		hf_mqtt_post(&mqtt->box, HF_MQTT_RETAINED, "state", NULL, LAST_STATE);
	if (hf_mqtt_link_end(&mqtt->link))
		return;
	if (mqtt->box.prefix)
		hf_mqtt_mailbox_close(&mqtt->box);
	hf_mqtt_config_free(&mqtt->config);
	free(mqtt);
}

const struct hf_driver_ops hf_mqtt_driver = {
	.name = "mqtt",
	.sections = hf_mqtt_sections,
	.open = mqtt_open,
	.poll = mqtt_poll,
	.status = mqtt_status,
	.close = mqtt_close,
};
