// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The calls of libholdfast for a task's thread: mapping its view, and the steps of a scan. */
#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "lib/backend.h"

#define SCRATCH (MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE)

struct hf_task_view {
	struct hf_dev *dev;
	uint32_t generation;
	uint32_t task;
	uint8_t *memory;
	size_t size;
	size_t extra;
	const struct hf_beacon *beacon;
};

int hf_view_open(struct hf_dev *dev, const struct hf_load *load, uint32_t task, size_t extra,
		 struct hf_task_view **view)
{
	struct hf_task_view *new = malloc(sizeof(*new));
	void *memory;
	int err;

	if (!new)
		return -ENOMEM;
	memory = mmap(NULL, load->size + extra, PROT_READ | PROT_WRITE, SCRATCH, -1, 0);
	if (memory == MAP_FAILED) {
		free(new);
		return -ENOMEM;
	}
	*new = (struct hf_task_view){
		dev, load->generation, task, memory, load->size, extra, NULL
	};
	err = dev->backend->map(dev, task, memory, load->size);
	if (err)
		hf_view_close(new);
	else
		*view = new;
	return err;
}

static void unmap_view(struct hf_task_view *view)
{
	if (view->dev->backend->unmap)
		view->dev->backend->unmap(view->dev, view->memory);
}

void hf_view_close(struct hf_task_view *view)
{
	if (!view)
		return;
	unmap_view(view);
	munmap(view->memory, view->size + view->extra);
	free(view);
}

int hf_view_disconnect(struct hf_task_view *view)
{
	/* The mapping is replaced first, since write faults must be served until it has gone. */
	if (mmap(view->memory, view->size, PROT_READ | PROT_WRITE, SCRATCH | MAP_FIXED, -1, 0) ==
	    MAP_FAILED)
		return -ENOMEM;
	unmap_view(view);
	return 0;
}

uint8_t *hf_view_memory(const struct hf_task_view *view)
{
	return view->memory;
}

int hf_view_attach(struct hf_task_view *view, int signal)
{
	struct hf_attach args = { view->generation, view->task, (uint32_t)signal, 0 };

	return hf_dev_call(view->dev, HF_IOC_ATTACH, &args);
}

static int step(struct hf_task_view *view, unsigned int command, struct hf_scan_args *args)
{
	args->generation = view->generation;
	args->task = view->task;
	return view->dev->backend->call(view->dev, command, args);
}

void hf_view_set_beacon(struct hf_task_view *view, const struct hf_beacon *beacon)
{
	view->beacon = beacon;
}

int hf_view_begin(struct hf_task_view *view, uint64_t due, uint32_t missed)
{
	struct hf_scan_args args = { .due = due,
				     .missed = missed,
				     .beacon = (uintptr_t)view->beacon };

	return step(view, HF_IOC_BEGIN, &args);
}

int hf_view_commit(struct hf_task_view *view, int64_t clock, uint32_t flags, uint32_t *triggered)
{
	struct hf_scan_args args = { .clock = clock, .flags = flags };
	int err = step(view, HF_IOC_COMMIT, &args);

	if (triggered)
		*triggered = args.triggered;
	return err;
}

int hf_view_end(struct hf_task_view *view)
{
	struct hf_scan_args args = { 0 };

	return step(view, HF_IOC_END, &args);
}

int hf_view_rollback(struct hf_task_view *view, uint32_t flags)
{
	struct hf_scan_args args = { .flags = flags };

	return step(view, HF_IOC_ROLLBACK, &args);
}
