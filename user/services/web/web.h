/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The web service, which serves a read-only page, the JSON that the page shows, and /metrics. This
 * header is shared by its files.
 *
 * server.c speaks HTTP, and gives each request to routes.c. That checks it with access.c, and
 * answers it with a file of page/ (files.c), the metrics (metrics.c) or one of the views declared
 * below.
 *
 * All of it runs in the main thread, with no lock held, so no request may take more than a few
 * milliseconds, however large the program is. Arguments stay the caller's.
 */
#ifndef HF_SERVICES_WEB_WEB_H
#define HF_SERVICES_WEB_WEB_H

#include <sodium.h>

#include "base/socket/endpoint.h"
#include "runtime/controller.h"
#include "runtime/variables/variables.h"

extern const struct hf_driver_ops hf_web_service;

/* This decides who may make requests. */
struct hf_web_access {
	bool has_token;
	/* The token's hash; the token itself is not kept. */
	uint8_t digest[crypto_generichash_BYTES];
	struct hf_endpoint endpoint; /* where the server listens */
};

int hf_web_access_read_token(struct hf_web_access *access, const char *path,
			     struct hf_error *error);
/* These take the value of the Host or the Authorization header, or NULL if it is absent. */
bool hf_web_access_allows_host(const struct hf_web_access *access, const char *host);
bool hf_web_access_allows_bearer(const struct hf_web_access *access, const char *authorization);

/* The strings belong to libmicrohttpd, and are valid until the request has been answered. */
struct hf_web_request {
	struct hf_controller *controller;
	const char *method, *path;
	const char *host, *authorization; /* the headers, each NULL if it is absent */
	const char *query, *first; /* the URL's parameters "q" and "first", each NULL if absent */
	struct hf_symbols symbols; /* set for a view; its tables are NULL with no program loaded */
};

struct hf_web_reply {
	unsigned int status; /* the HTTP status code */
	const char *type; /* the Content-Type */
	struct hf_text body;
};

/* Returns the reply to @request. The caller frees its body. */
struct hf_web_reply hf_web_answer(const struct hf_web_access *access,
				  struct hf_web_request *request);

/* A file of page/, with the path and the Content-Type under which it is served. */
struct hf_web_file {
	const char *path, *type, *text;
};

/* Returns the file, which is in static memory, or NULL if none has that path. */
const struct hf_web_file *hf_web_file_find(const char *path);

/*
 * A view answers one path under /api/ by filling in the JSON object @out. It returns -ENOENT or
 * -EINVAL if the request is at fault. All but hf_web_status() and hf_web_log() need a loaded
 * program.
 */
typedef int hf_web_view(const struct hf_web_request *request, json_t *out, struct hf_error *error);

hf_web_view hf_web_status, hf_web_log, hf_web_areas; /* overview.c */
hf_web_view hf_web_tree, hf_web_search; /* tree.c */
hf_web_view hf_web_values; /* values.c */

/* Appends the metrics to @out, in Prometheus's text format. */
int hf_web_metrics(struct hf_controller *controller, struct hf_text *out, struct hf_error *error);

#endif
