/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The web page and /metrics. All of it runs in the main thread, so it may use the controller, and
 * no request may take more than some milliseconds, however large the program is.
 */
#ifndef HF_SERVICES_WEB_WEB_H
#define HF_SERVICES_WEB_WEB_H

#include <sodium.h>

#include "app/values/name.h"
#include "base/socket/endpoint.h"
#include "runtime/controller.h"
#include "runtime/variables/variables.h"

extern const struct hf_driver_ops hf_web_driver;

/* access.c */
struct hf_web_access {
	bool has_token;
	uint8_t digest[crypto_generichash_BYTES]; /* of the token */
	struct hf_endpoint endpoint;
};

int hf_web_access_read_token(struct hf_web_access *access, const char *path,
			     struct hf_error *error);
/* Each takes its header's value, or NULL. */
bool hf_web_access_allows_host(const struct hf_web_access *access, const char *host);
bool hf_web_access_allows_bearer(const struct hf_web_access *access, const char *authorization);

/* routes.c */
struct hf_web_request {
	const char *method;
	const char *path;
	const char *host; /* this and the rest may be NULL */
	const char *authorization;
	const char *query; /* the parameter q */
	const char *first;
	struct hf_symbols symbols; /* set for a view; its tables are NULL with no program loaded */
};

struct hf_web_reply {
	unsigned int status;
	const char *type;
	struct hf_text body;
};

/* The caller frees the body. */
struct hf_web_reply hf_web_answer(struct hf_controller *controller,
				  const struct hf_web_access *access,
				  const struct hf_web_request *request);

/* server.c */
#define HF_WEB_CLIENTS_MAX 64

struct hf_web_server;

struct hf_web_counters {
	unsigned int clients;
	uint64_t requests;
	uint64_t refused; /* for their token or their host */
	uint64_t evicted;
};

/* Takes over @listener, after a failure too. @access must outlive the server. */
int hf_web_server_open(struct hf_web_server **out, int listener, struct hf_controller *controller,
		       const struct hf_web_access *access, struct hf_error *error);
int hf_web_server_fd(const struct hf_web_server *server);
/* Returns when it must be called again. */
int64_t hf_web_server_attend(struct hf_web_server *server);
struct hf_web_counters hf_web_server_counters(const struct hf_web_server *server);
/* Takes NULL. */
void hf_web_server_close(struct hf_web_server *server);

/* files.c */
struct hf_web_file {
	const char *path;
	const char *type;
	const char *text;
};

/* Or NULL. */
const struct hf_web_file *hf_web_file_find(const char *path);

/*
 * A view fills the object @out. -ENOENT and -EINVAL are the request's fault. Those of tree.c and
 * values.c, and hf_web_areas(), need a data memory.
 */
typedef int hf_web_view(struct hf_controller *controller, const struct hf_web_request *request,
			json_t *out, struct hf_error *error);

hf_web_view hf_web_status, hf_web_log, hf_web_areas; /* overview.c */
hf_web_view hf_web_tree, hf_web_search; /* tree.c */
hf_web_view hf_web_values; /* values.c */

/* metrics.c */
int hf_web_metrics(struct hf_controller *controller, struct hf_text *out, struct hf_error *error);

#endif
