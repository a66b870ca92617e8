/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The whole device, as its host sees it: the core, with the store and mirroring attached. A host,
 * which is the module or the soft device, includes this header and implements ../host.h.
 *
 * The *owner* is the one process that has the device open for writing. The host also runs two
 * threads: one calls hf_core_supervise(), and the other hf_store_run(). It passes the owner's
 * read(), poll() and write() to the functions of ../standby/standby.h.
 *
 * The functions here may sleep, and are called with no lock held. The host owns struct hf_core.
 */
#ifndef HF_CORE_API_H
#define HF_CORE_API_H

#include "../core.h"
#include "../standby/standby.h"
#include "../store/store.h"

/* The host has switched the power-hold line on, and the output-enable line off. */
int hf_core_init(struct hf_core *core, const struct hf_board *board);
/*
 * There is no owner, and the store's thread has ended. This also takes a core that is all zeros, or
 * for which hf_core_init() failed.
 */
void hf_core_destroy(struct hf_core *core);

/* The host admits one owner at a time, and releases it once none of its calls is in progress. */
int hf_core_open(struct hf_core *core);
/* Does the same without waiting for the store's disk. The owner's first ioctl waits for it. */
int hf_core_start_open(struct hf_core *core);
void hf_core_release(struct hf_core *core);

/* @argument is an address in the calling process, and @owner says whether that is the owner. */
int hf_core_ioctl(struct hf_core *core, bool owner, u32 command, u64 argument);

#endif
