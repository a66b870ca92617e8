/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The clients that are sent a row of values for every scan. For the main thread. */
#ifndef HF_RUNTIME_WATCH_SUBSCRIPTION_H
#define HF_RUNTIME_WATCH_SUBSCRIPTION_H

#include "base/socket/channel.h"
#include "services/control/call.h"

#define HF_WATCHERS_MAX 8

/* Gives @watcher the connection of the request that made it, and sends @reply. NULL ends it. */
void hf_watcher_connect(struct hf_watcher *watcher, const struct hf_channel *channel,
			const json_t *reply);

/* Sends what the sockets take without waiting. Returns when to call it again. */
int64_t hf_watchers_attend(struct hf_controller *controller);

/* Before an online change to @program, so that its first scan has a row too. */
void hf_watchers_expect(struct hf_controller *controller, struct hf_program *program);
/* Once that is made, with the tasks still held. */
void hf_watchers_switched(struct hf_controller *controller, const struct hf_program *program);
/* While no task runs: there will be no more rows, because of @why. */
void hf_watchers_end(struct hf_controller *controller, const char *why);
void hf_watchers_close(struct hf_controller *controller);

#endif
