// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The [web] section, and the server as a driver. */
#include <stdlib.h>
#include <unistd.h>

#include "io/driver.h"
#include "services/web/web.h"

#define DEFAULT_PORT 8080

struct web_settings {
	struct hf_endpoint listen;
	char *token_file;
};

struct web {
	struct hf_driver driver;
	struct hf_web_access access;
	struct hf_web_server *server;
};

static const struct hf_key keys[] = {
	{ "listen", HF_KEY_ENDPOINT, offsetof(struct web_settings, listen), .min = DEFAULT_PORT },
	{ "token-file", HF_KEY_PATH, .offset = offsetof(struct web_settings, token_file) },
	{ 0 },
};

static const struct web_settings defaults = { .listen.port = DEFAULT_PORT };

static const struct hf_section sections[] = {
	{ "web", false, keys, sizeof(defaults), &defaults },
	{ 0 },
};

static bool is_on_loopback(int listener)
{
	struct hf_socket_address address = { .size = sizeof(address.storage) };

	return !getsockname(listener, (struct sockaddr *)&address.storage, &address.size) &&
	       hf_socket_address_is_loopback(&address);
}

static int start(struct web *web, const struct web_settings *settings,
		 struct hf_controller *controller, struct hf_error *error)
{
	char address[HF_ENDPOINT_SIZE];
	int listener, err = 0;

	web->access.endpoint = settings->listen;
	if (settings->token_file)
		err = hf_web_access_read_token(&web->access, settings->token_file, error);
	listener = err ? err : hf_endpoint_listen(&settings->listen, SOCK_STREAM, error);
	if (listener < 0)
		return listener;
	if (!web->access.has_token && !is_on_loopback(listener)) {
		close(listener);
		return hf_fail(error, -EACCES,
			       "%s is not a loopback address, so it needs a token-file",
			       hf_endpoint_format(&settings->listen, address));
	}
	err = hf_web_server_open(&web->server, listener, controller, &web->access, error);
	if (!err)
		web->driver.fd = hf_web_server_fd(web->server);
	return err;
}

static int web_open(const struct hf_driver_context *context, struct hf_driver **driver,
		    struct hf_error *error)
{
	const struct hf_stanza *stanza = hf_stanza_find(context->settings->stanzas, sections, NULL);
	struct web *web;
	int err;

	if (!stanza)
		return 0;
	web = calloc(1, sizeof(*web));
	if (!web)
		return hf_fail_memory(error);
	*driver = &web->driver;
	err = start(web, stanza->values, context->controller, error);
	return err ? hf_settings_blame(context->settings, stanza, err, error) : 0;
}

static int64_t web_attend(struct hf_driver *driver)
{
	return hf_web_server_attend(((struct web *)driver)->server);
}

static json_t *web_status(struct hf_driver *driver)
{
	const struct web *web = (struct web *)driver;
	const struct hf_web_counters counters = hf_web_server_counters(web->server);
	char address[HF_ENDPOINT_SIZE];

	return json_pack("[{ss sb ss++ si sI sI sI}]", "name", "page", "ok", true, "detail",
			 "http://", hf_endpoint_format(&web->access.endpoint, address),
			 web->access.has_token ? "/, with a token" : "/", "clients",
			 counters.clients, "requests", (json_int_t)counters.requests, "refused",
			 (json_int_t)counters.refused, "evicted", (json_int_t)counters.evicted);
}

static void web_close(struct hf_driver *driver)
{
	hf_web_server_close(((struct web *)driver)->server);
	free(driver);
}

const struct hf_driver_ops hf_web_driver = {
	.name = "web",
	.sections = sections,
	.open = web_open,
	.poll = web_attend,
	.status = web_status,
	.close = web_close,
};
