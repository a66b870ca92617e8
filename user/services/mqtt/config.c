// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Reads and checks the MQTT settings. Each [mqtt-group.NAME] section is a group of variables. The
 * [mqtt] section has the keys of the connection, and is the first group as well.
 */
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/duration.h"
#include "base/macros.h"
#include "services/mqtt/config.h"

#define PLAIN_PORT 1883
#define TLS_PORT   8883
#define SEPARATORS ", \t"

/* The values of one section, as the settings reader fills them in. */
struct keys {
	char *broker, *client_id, *prefix, *username;
	char *password_file, *ca_file, *certificate_file, *key_file;
	bool tls, events;
	int64_t protocol, keepalive, qos;

	char *publish, *writable, *topic, *deadband;
	int64_t interval;
	bool bundle;
};

#define KEY(word, kind, member, ...)                                                          \
	{                                                                                     \
		.name = word, .type = HF_KEY_##kind, .offset = offsetof(struct keys, member), \
		__VA_ARGS__                                                                   \
	}

static const char *const protocols[] = { [HF_MQTT_5] = "5", [HF_MQTT_311] = "3.1.1", NULL };

/* Only [mqtt] has the first so many keys. Both kinds of section have the rest. */
#define CONNECTION_KEYS 13

static const struct hf_key known_keys[] = {
	KEY("broker", TEXT, broker),
	KEY("client-id", TEXT, client_id),
	KEY("prefix", TEXT, prefix),
	KEY("username", TEXT, username),
	KEY("password-file", PATH, password_file),
	KEY("tls", BOOLEAN, tls),
	KEY("ca-file", PATH, ca_file),
	KEY("certificate-file", PATH, certificate_file),
	KEY("key-file", PATH, key_file),
	KEY("protocol", CHOICE, protocol, .choices = protocols),
	KEY("keepalive", DURATION, keepalive, .min = 5 * HF_NS_PER_S, .max = 3600 * HF_NS_PER_S),
	KEY("qos", INTEGER, qos, .max = 2),
	KEY("events", BOOLEAN, events),
	[CONNECTION_KEYS] = KEY("publish", TEXT, publish),
	KEY("writable", TEXT, writable),
	KEY("topic", TEXT, topic),
	KEY("interval", DURATION, interval, .min = 10 * HF_NS_PER_MS, .max = HF_NS_PER_DAY),
	KEY("deadband", TEXT, deadband),
	KEY("bundle", BOOLEAN, bundle),
	{ NULL },
};

static const struct keys defaults = {
	.events = true,
	.keepalive = 30 * HF_NS_PER_S,
	.qos = 1,
	.interval = 100 * HF_NS_PER_MS,
};

enum {
	MAIN,
	GROUP
};

const struct hf_section hf_mqtt_sections[] = {
	[MAIN] = { "mqtt", false, known_keys, sizeof(struct keys), &defaults },
	[GROUP] = { "mqtt-group", true, known_keys + CONNECTION_KEYS, sizeof(struct keys), NULL },
	{ NULL },
};

struct reader {
	struct hf_mqtt_config *config;
	const struct keys *main; /* the values of the [mqtt] section */
	struct hf_lines topics; /* the topics that the groups so far publish */
	bool out_of_memory;
	struct hf_error *error;
};

/*
 * Returns @start followed by @text, in memory that the configuration owns, or NULL if @text is
 * NULL. If memory runs out, it notes that in @reader and returns a placeholder.
 */
static const char *save_string(struct reader *reader, const char *start, const char *text)
{
	struct hf_lines *strings = &reader->config->strings;

	if (!text)
		return NULL;
	if (!hf_lines_add(strings, "%s%s", start, text))
		return strings->items[strings->count - 1];
	reader->out_of_memory = true;
	return "?";
}

static int check_topic(const char *key, const char *topic, struct hf_error *error)
{
	if (strpbrk(topic, "+#\t"))
		return hf_fail(error, -EINVAL,
			       "%s: '%s' cannot be in a topic: it has +, # or a tab", key, topic);
	if (strchr("$/", *topic) || topic[strlen(topic) - 1] == '/')
		return hf_fail(error, -EINVAL, "%s: '%s' cannot start with $ or /, or end with /",
			       key, topic);
	return 0;
}

static int read_connection(struct reader *reader)
{
	struct hf_mqtt_config *config = reader->config;
	const struct keys *keys = reader->main;
	char host[HOST_NAME_MAX + 1] = "";
	int err;

	if (!keys->broker)
		return hf_fail(reader->error, -EINVAL, "'broker' is missing");
	if (keys->password_file && !keys->username)
		return hf_fail(reader->error, -EINVAL, "'password-file' needs 'username'");
	if (!keys->certificate_file != !keys->key_file)
		return hf_fail(reader->error, -EINVAL,
			       "'certificate-file' and 'key-file' go together");
	config->tls = keys->tls || keys->ca_file || keys->certificate_file;
	if (strstr(keys->broker, "://"))
		return hf_fail(reader->error, -EINVAL,
			       "broker: write HOST or HOST:PORT, not a URL");
	err = hf_endpoint_parse(keys->broker, config->tls ? TLS_PORT : PLAIN_PORT, &config->broker,
				reader->error);
	if (err)
		return hf_fail_within(reader->error, err, "broker");
	if (!*config->broker.host)
		strcpy(config->broker.host, "127.0.0.1");

	gethostname(host, sizeof(host) - 1);
	config->client_id = save_string(reader, "", keys->client_id ? keys->client_id : host);
	config->prefix = keys->prefix ? save_string(reader, "", keys->prefix) :
					save_string(reader, "holdfast/", config->client_id);
	config->state_topic = save_string(reader, config->prefix, "/state");
	config->set_filter = save_string(reader, config->prefix, "/set/+");
	config->username = save_string(reader, "", keys->username);
	config->password_file = save_string(reader, "", keys->password_file);
	config->ca_file = save_string(reader, "", keys->ca_file);
	config->certificate_file = save_string(reader, "", keys->certificate_file);
	config->key_file = save_string(reader, "", keys->key_file);
	config->events = keys->events;
	config->protocol = (enum hf_mqtt_protocol)keys->protocol;
	config->keepalive_s = (int)(keys->keepalive / HF_NS_PER_S);
	config->qos = (int)keys->qos;
	return check_topic("prefix", config->prefix, reader->error);
}

/* Adds each name in @list to @names. Commas and spaces separate names, except within brackets. */
static int split_names(const char *key, const char *list, struct hf_lines *names,
		       struct hf_error *error)
{
	while (list && *(list += strspn(list, SEPARATORS))) {
		const char *start = list, *name;
		int depth = 0;

		for (; *list && (depth > 0 || !strchr(SEPARATORS, *list)); list++)
			depth += (*list == '[') - (*list == ']');
		if (hf_lines_add(names, "%.*s", (int)(list - start), start))
			return hf_fail_memory(error);
		name = names->items[names->count - 1];
		if (depth || strpbrk(name, "+#/\t"))
			return hf_fail(
				error, -EINVAL,
				"%s: '%s' has a bracket without its partner, +, #, / or a tab", key,
				name);
	}
	return 0;
}

/* Records that TOPIC/NAME is published, or TOPIC if @name is empty. Fails if it already was. */
static int claim_topic(struct reader *reader, const char *topic, const char *name)
{
	struct hf_lines *topics = &reader->topics;

	if (hf_lines_add(topics, "%s%s%s", topic, *name ? "/" : "", name))
		return hf_fail_memory(reader->error);
	for (size_t i = 0; i + 1 < topics->count; i++)
		if (!strcmp(topics->items[i], topics->items[topics->count - 1]))
			return hf_fail(reader->error, -EINVAL, "the topic '%s' is published twice",
				       topics->items[i]);
	return 0;
}

static int claim_topics(struct reader *reader, const struct hf_mqtt_group *group)
{
	static const char *const reserved[] = { "state", "events", "set", "result" };
	size_t level = strcspn(group->topic, "/");
	int err = check_topic("topic", group->topic, reader->error);

	for (size_t i = 0; !err && i < HF_COUNT(reserved); i++)
		if (strlen(reserved[i]) == level && !strncmp(group->topic, reserved[i], level))
			return hf_fail(reader->error, -EINVAL, "topic: '%s' has another use",
				       reserved[i]);
	if (!err && group->bundle)
		return claim_topic(reader, group->topic, "");
	for (size_t i = 0; !err && i < group->names.count; i++)
		err = claim_topic(reader, group->topic, group->names.items[i]);
	return err;
}

static int read_group(struct reader *reader, const struct hf_stanza *stanza)
{
	struct hf_mqtt_config *config = reader->config;
	struct hf_mqtt_group *group = &config->groups[config->group_count++];
	const struct keys *keys = stanza->values;
	char *end;
	int err;

	group->interval = keys->interval ? keys->interval : reader->main->interval;
	group->bundle = keys->bundle;
	if (keys->topic)
		group->topic = save_string(reader, "", keys->topic);
	else if (keys->bundle && stanza->name)
		group->topic = save_string(reader, "values/", stanza->name);
	else
		group->topic = "values";
	if (keys->deadband) {
		group->deadband = strtod(keys->deadband, &end);
		if (*end || !isfinite(group->deadband) || group->deadband < 0)
			return hf_fail(reader->error, -EINVAL,
				       "deadband: '%s' is not a number of 0 or more",
				       keys->deadband);
	}
	err = split_names("publish", keys->publish, &group->names, reader->error);
	if (!err)
		err = split_names("writable", keys->writable, &config->writable, reader->error);
	return err ? err : claim_topics(reader, group);
}

static const struct hf_stanza *first_stanza(const struct hf_settings *settings, int section)
{
	return hf_stanza_find(settings->stanzas, &hf_mqtt_sections[section], NULL);
}

bool hf_mqtt_is_configured(const struct hf_settings *settings)
{
	return first_stanza(settings, MAIN) || first_stanza(settings, GROUP);
}

int hf_mqtt_config_read(struct hf_mqtt_config *config, const struct hf_settings *settings,
			struct hf_error *error)
{
	const struct hf_stanza *current = first_stanza(settings, MAIN);
	struct reader reader = { .config = config, .error = error };
	size_t count = 1;
	int err;

	if (!current) {
		hf_error_set(error, "there is no [mqtt] section with a broker");
		return hf_settings_blame(settings, first_stanza(settings, GROUP), -EINVAL, error);
	}
	hf_for_each_stanza(stanza, settings->stanzas, &hf_mqtt_sections[GROUP])
		count++;
	config->groups = calloc(count, sizeof(*config->groups));
	if (!config->groups)
		return hf_fail_memory(error);

	reader.main = current->values;
	err = read_connection(&reader);
	if (!err)
		err = read_group(&reader, current);
	hf_for_each_stanza(stanza, settings->stanzas, &hf_mqtt_sections[GROUP]) {
		if (err)
			break;
		current = stanza;
		err = read_group(&reader, stanza);
	}
	hf_lines_free(&reader.topics);
	if (reader.out_of_memory)
		return hf_fail_memory(error);
	return err ? hf_settings_blame(settings, current, err, error) : 0;
}

void hf_mqtt_config_free(struct hf_mqtt_config *config)
{
	for (size_t i = 0; i < config->group_count; i++)
		hf_lines_free(&config->groups[i].names);
	free(config->groups);
	hf_lines_free(&config->writable);
	hf_lines_free(&config->strings);
}
