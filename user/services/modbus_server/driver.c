// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The Modbus server as the controller sees it: its settings and its status. */
#include <inttypes.h>
#include <stdlib.h>

#include "base/duration.h"
#include "runtime/controller.h"
#include "services/modbus_server/server.h"

#define HOUR	 (3600 * HF_NS_PER_S)
#define DAY	 (24 * HOUR)
#define SHORTEST (10 * HF_NS_PER_MS)

#define AT(member) offsetof(struct hf_mbs_settings, member)

static const struct hf_key keys[] = {
	{ "listen", HF_KEY_ENDPOINT, AT(listen), .min = MODBUS_TCP_DEFAULT_PORT },
	{ "read-only", HF_KEY_BOOLEAN, .offset = AT(read_only) },
	{ "max-clients", HF_KEY_INTEGER, AT(max_clients), .min = 1, .max = HF_MBS_CLIENTS_MAX },
	{ "displace-after", HF_KEY_DURATION, AT(displace_after), .min = SHORTEST, .max = DAY },
	{ "idle-timeout", HF_KEY_DURATION, AT(idle_timeout), .min = SHORTEST, .max = DAY },
	{ "request-timeout", HF_KEY_DURATION, AT(request_timeout), .min = SHORTEST, .max = HOUR },
	{ "keepalive", HF_KEY_DURATION, AT(keepalive), .min = HF_NS_PER_S, .max = HOUR },
	{ .name = NULL },
};

static const struct hf_mbs_settings defaults = {
	.max_clients = 64,
	.displace_after = 60 * HF_NS_PER_S,
	.request_timeout = 10 * HF_NS_PER_S,
	.keepalive = 15 * HF_NS_PER_S,
};

static const struct hf_section sections[] = {
	{ .name = "modbus", .keys = keys, .size = sizeof(defaults), .defaults = &defaults },
	{ .name = NULL },
};

static int open_server(const struct hf_driver_context *context, struct hf_driver **driver,
		       struct hf_error *error)
{
	const struct hf_stanza *stanza = hf_stanza_find(context->settings->stanzas, sections, NULL);
	const struct hf_mbs_settings *settings = stanza ? stanza->values : &defaults;
	struct hf_mbs_server *server;
	int err;

	if (!settings->listen.port)
		return 0;
	server = malloc(sizeof(*server));
	if (!server)
		return hf_fail_memory(error);
	*server = (struct hf_mbs_server){
		.driver.fd = -1,
		.io = context->io,
		.variables = hf_controller_variables(context->controller),
		.settings = *settings,
		.listener = hf_endpoint_listen(&settings->listen, SOCK_STREAM, error),
		.epoll = -1,
		.to_writer = { -1, -1 },
		.from_writer = { -1, -1 },
	};
	*driver = &server->driver;
	err = server->listener < 0 ? server->listener : hf_mbs_start(server, error);
	return err ? hf_settings_blame(context->settings, stanza, err, error) : 0;
}

static json_t *server_status(struct hf_driver *driver)
{
	struct hf_mbs_server *server = (struct hf_mbs_server *)driver;
	uint64_t clients = server->counts.clients;
	char name[HF_ENDPOINT_SIZE];

	return json_pack(
		"[{ss sb so sI sI sI sI sI sI}]", "name",
		hf_endpoint_format(&server->settings.listen, name), "ok", true, "detail",
		json_sprintf("%" PRIu64 " of %" PRId64 " clients%s", clients,
			     server->settings.max_clients,
			     server->settings.read_only ? ", read-only" : ""),
		"clients", (json_int_t)clients, "requests", (json_int_t)server->counts.requests,
		"writes", (json_int_t)server->counts.writes, "exceptions",
		(json_int_t)server->counts.exceptions, "refused",
		(json_int_t)server->counts.refused, "dropped", (json_int_t)server->counts.dropped);
}

static void close_server(struct hf_driver *driver)
{
	struct hf_mbs_server *server = (struct hf_mbs_server *)driver;

	hf_mbs_stop(server);
	free(server);
}

const struct hf_driver_ops hf_modbus_server_driver = {
	.name = "modbus",
	.sections = sections,
	.open = open_server,
	.status = server_status,
	.close = close_server,
};
