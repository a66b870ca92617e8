/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Online change: to a new program, back to the previous one, and on trial. */
#ifndef HF_RUNTIME_CHANGE_CHANGE_H
#define HF_RUNTIME_CHANGE_CHANGE_H

#include "runtime/controller.h"

struct hf_change_request {
	struct hf_program *program;
	bool dry_run;
	int64_t trial; /* how long; or 0 */
	struct hf_report *report;
	json_t *reply; /* gets the plan's lines, and how long the tasks were held; or NULL */
};

/* Fails, with the reason, unless a load or a change may be begun now. */
int hf_change_require_free_hand(const struct hf_controller *controller, struct hf_error *error);

/* Checks @placement against what is running. Takes over @app, after a failure too. */
int hf_change_accept(struct hf_controller *controller, struct hf_app *app, const json_t *placement,
		     struct hf_program **program, struct hf_error *error);
int hf_change_make(struct hf_controller *controller, const struct hf_change_request *request,
		   struct hf_error *error);

/* Only @request's report and reply count. @why is for the log. */
int hf_change_undo(struct hf_controller *controller, const struct hf_change_request *request,
		   const char *why, struct hf_error *error);
int hf_change_confirm(struct hf_controller *controller, struct hf_error *error);

/* Undoes a trial whose time is up or whose code has failed. Returns when to call it again. */
int64_t hf_change_attend(struct hf_controller *controller);

#endif
