// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Routes an HTTP request: it checks the host, the method and the token, and then answers with a
 * file of the page, the metrics, or a view in JSON.
 */
#include <microhttpd.h>
#include <string.h>

#include "base/assert.h"
#include "base/macros.h"
#include "services/web/web.h"

static const struct route {
	const char *path;
	hf_web_view *view;
	bool needs_program;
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

static struct hf_web_reply answer_view(const struct route *route, struct hf_web_request *request)
{
	struct hf_variables *variables = hf_controller_variables(request->controller);
	struct hf_web_reply reply = { MHD_HTTP_OK, .type = "application/json" };
	struct hf_error error;
	int err = hf_variables_browse(variables, &request->symbols, &error);
	json_t *out = json_object();

	if (!err || !route->needs_program)
		err = route->view(request, out, &error);
	if (!err && json_dump_callback(out, append_json, &reply.body, JSON_COMPACT))
		reply.body.failed = true;
	json_decref(out);
	return err ? fail(err, &error) : reply;
}

static struct hf_web_reply answer_metrics(struct hf_controller *controller)
{
	struct hf_web_reply reply = { MHD_HTTP_OK,
				      .type = "text/plain; version=0.0.4; charset=utf-8" };
	struct hf_error error;
	int err = hf_web_metrics(controller, &reply.body, &error);

	return err ? fail(err, &error) : reply;
}

struct hf_web_reply hf_web_answer(const struct hf_web_access *access,
				  struct hf_web_request *request)
{
	const struct hf_web_file *file = hf_web_file_find(request->path);
	bool authorised = hf_web_access_allows_bearer(access, request->authorization);

	HF_ASSERT_MAIN_THREAD();
	if (!hf_web_access_allows_host(access, request->host))
		return refuse(
			MHD_HTTP_FORBIDDEN,
			"without a token-file, the host must be localhost or a loopback address");
	if (strcmp(request->method, "GET") != 0 && strcmp(request->method, "HEAD") != 0)
		return refuse(MHD_HTTP_METHOD_NOT_ALLOWED, "this server is read-only");
	if (file) {
		/*
		 * The files are served without the token, because they reveal nothing of the plant
		 * and the page is what asks the user for it. Only the status of "/" says that it is
		 * missing.
		 */
		bool challenge = !authorised && !strcmp(file->path, "/");
		struct hf_web_reply reply = { challenge ? MHD_HTTP_UNAUTHORIZED : MHD_HTTP_OK,
					      .type = file->type };

		hf_text_append(&reply.body, file->text, strlen(file->text));
		return reply;
	}
	if (!authorised)
		return refuse(MHD_HTTP_UNAUTHORIZED, "this needs 'Authorization: Bearer TOKEN'");
	if (!strcmp(request->path, "/metrics"))
		return answer_metrics(request->controller);
	for (size_t i = 0; i < HF_COUNT(routes); i++)
		if (!strcmp(request->path, routes[i].path))
			return answer_view(&routes[i], request);
	return refuse(MHD_HTTP_NOT_FOUND, "there is no such page");
}
