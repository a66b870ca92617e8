// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Queues the writes of services' threads for the main thread, which alone can get between scans. A
 * service's own thread, such as the Modbus server's writer, leaves its write here and waits until
 * the main thread has committed it.
 */
#include <sys/eventfd.h>

#include "base/assert.h"
#include "base/realtime.h"
#include "runtime/variables/queue.h"

/* This is on the stack of the thread that waits for it. */
struct hf_queued_write {
	struct hf_queued_write *next;
	const struct hf_write *write;
	int result;
	sem_t done;
};

void hf_variables_init(struct hf_variables *variables, struct hf_controller *controller)
{
	*variables = (struct hf_variables){ .controller = controller };
	hf_mutex_init_pi(&variables->lock);
}

int hf_variables_submit(struct hf_variables *variables, const struct hf_write *write)
{
	struct hf_queued_write entry = { .write = write }, **link = &variables->queue;
	bool closed;

	if (!HF_ASSERT(!hf_is_main_thread()))
		return -EDEADLK;
	sem_init(&entry.done, 0, 0);
	pthread_mutex_lock(&variables->lock);
	while (*link)
		link = &(*link)->next;
	closed = variables->closed;
	if (!closed)
		*link = &entry;
	pthread_mutex_unlock(&variables->lock);
	if (closed)
		return -ESHUTDOWN;

	eventfd_write(variables->controller->executor.wake_fd, 1);
	while (sem_wait(&entry.done))
		;
	sem_destroy(&entry.done);
	/* NOLINTNEXTLINE(clang-analyzer-core.StackAddressEscape): the entry has left the queue */
	return entry.result ?: hf_io_await_standby(&variables->controller->io);
}

/* It serves only the writes that are waiting now, so busy clients cannot keep the main thread. */
static void serve_queue(struct hf_variables *variables, bool close)
{
	struct hf_queued_write *entry, *next;

	pthread_mutex_lock(&variables->lock);
	entry = variables->queue;
	variables->queue = NULL;
	variables->closed = close;
	pthread_mutex_unlock(&variables->lock);
	for (; entry; entry = next) {
		next = entry->next;
		entry->result = close ? -ESHUTDOWN :
					hf_write_between_scans(&variables->controller->executor,
							       entry->write);
		sem_post(&entry->done);
	}
}

int64_t hf_variables_poll(void *variables)
{
	serve_queue(variables, false);
	return HF_FOREVER;
}

void hf_variables_close(struct hf_variables *variables)
{
	serve_queue(variables, true);
}
