// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* From a request to its reply. */
#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>

#include "base/macros.h"
#include "services/web/web.h"

static const struct route {
	const char *path;
	hf_web_view *view;
	bool needs_memory;
} routes[] = {
	{ "/api/status", hf_web_status, false }, { "/api/log", hf_web_log, false },
	{ "/api/areas", hf_web_areas, true },	 { "/api/tree", hf_web_tree, true },
	{ "/api/search", hf_web_search, true },	 { "/api/values", hf_web_values, true },
};

static struct hf_web_reply refuse(unsigned int status, const char *why)
{
	struct hf_web_reply reply = { status, .type = "text/plain; charset=utf-8" };

	hf_text_printf(&reply.body, "%s\n", why);
	return reply;
}

static struct hf_web_reply fail(int err, const struct hf_error *error)
{
	if (err == -ENOENT)
		return refuse(MHD_HTTP_NOT_FOUND, error->text);
	return refuse(err == -EINVAL ? MHD_HTTP_BAD_REQUEST : MHD_HTTP_SERVICE_UNAVAILABLE,
		      error->text);
}

static int append_json(const char *bytes, size_t size, void *text)
{
	hf_text_append(text, bytes, size);
	return 0;
}

static struct hf_web_reply show(struct hf_controller *controller, const struct route *route,
				struct hf_web_request request)
{
	struct hf_web_reply reply = { MHD_HTTP_OK, .type = "application/json" };
	struct hf_error error;
	int err =
		hf_variables_browse(hf_controller_variables(controller), &request.symbols, &error);
	json_t *out = json_object();

	if (!err || !route->needs_memory)
		err = route->view(controller, &request, out, &error);
	if (!err && json_dump_callback(out, append_json, &reply.body, JSON_COMPACT))
		reply.body.failed = true;
	json_decref(out);
	return err ? fail(err, &error) : reply;
}

static struct hf_web_reply show_metrics(struct hf_controller *controller)
{
	struct hf_web_reply reply = { MHD_HTTP_OK,
				      .type = "text/plain; version=0.0.4; charset=utf-8" };
	struct hf_error error;
	int err = hf_web_metrics(controller, &reply.body, &error);

	return err ? fail(err, &error) : reply;
}

struct hf_web_reply hf_web_answer(struct hf_controller *controller,
				  const struct hf_web_access *access,
				  const struct hf_web_request *request)
{
	const struct hf_web_file *file = hf_web_file_find(request->path);
	bool admitted = hf_web_access_allows_bearer(access, request->authorization);

	if (!hf_web_access_allows_host(access, request->host))
		return refuse(
			MHD_HTTP_FORBIDDEN,
			"without a token-file, the host must be localhost or a loopback address");
	if (strcmp(request->method, "GET") != 0 && strcmp(request->method, "HEAD") != 0)
		return refuse(MHD_HTTP_METHOD_NOT_ALLOWED, "this server is read-only");
	if (file) {
		/* The files tell nothing of the plant, and the page is what asks for the token. */
		bool asks = !admitted && !strcmp(file->path, "/");
		struct hf_web_reply reply = { asks ? MHD_HTTP_UNAUTHORIZED : MHD_HTTP_OK,
					      .type = file->type };

		hf_text_append(&reply.body, file->text, strlen(file->text));
		return reply;
	}
	if (!admitted)
		return refuse(MHD_HTTP_UNAUTHORIZED, "this needs 'Authorization: Bearer TOKEN'");
	if (!strcmp(request->path, "/metrics"))
		return show_metrics(controller);
	for (size_t i = 0; i < HF_COUNT(routes); i++)
		if (!strcmp(request->path, routes[i].path))
			return show(controller, &routes[i], *request);
	return refuse(MHD_HTTP_NOT_FOUND, "there is no such page");
}
