// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Allocating struct hf_device, and freeing it when the last reference has gone. */
#include <linux/sched/task.h>
#include <linux/slab.h>

#include "device.h"

static void hf_device_free(struct kref *ref)
{
	struct hf_device *hf = container_of(ref, struct hf_device, ref);

	WARN_ON_ONCE(hf->owner.file);
	hf_storage_stop(hf);
	if (hf->thread)
		put_task_struct(hf->thread);
	hf_core_destroy(&hf->core);
	hf_pram_unmap(&hf->pram);
	mutex_destroy(&hf->admin_lock);
	kvfree(hf);
}

void hf_device_put(struct hf_device *hf)
{
	kref_put(&hf->ref, hf_device_free);
}

struct hf_device *hf_device_alloc(void)
{
	struct hf_device *hf = kvzalloc(sizeof(*hf), GFP_KERNEL);

	if (!hf)
		return NULL;
	kref_init(&hf->ref);
	mutex_init(&hf->admin_lock);
	rt_mutex_init(&hf->memory_lock);
	raw_spin_lock_init(&hf->state_lock);
	rt_mutex_init(&hf->threads_lock);
	init_waitqueue_head(&hf->frames);
	init_waitqueue_head(&hf->state_wait);
	init_waitqueue_head(&hf->storage.done);
	kthread_init_worker(&hf->event_worker);
	kthread_init_work(&hf->events, hf_netlink_send_events);
	return hf;
}
