// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Only the main thread can get between scans, so a driver's thread queues its write and waits. */
#include <sys/eventfd.h>

#include "io/image.h"

int hf_io_write(struct hf_io *io, const struct hf_io_write *write)
{
	struct hf_hub_request request = { .write = write }, **link = &io->writes.waiting;

	sem_init(&request.answered, 0, 0);
	pthread_mutex_lock(&io->writes.lock);
	while (*link)
		link = &(*link)->next;
	if (io->writes.closed)
		hf_hub_answer(&request, -ESHUTDOWN);
	else
		*link = &request;
	pthread_mutex_unlock(&io->writes.lock);

	eventfd_write(io->wake_fd, 1);
	while (sem_wait(&request.answered))
		;
	sem_destroy(&request.answered);
	/* NOLINTNEXTLINE(clang-analyzer-core.StackAddressEscape): it left the queue to be answered
	 */
	return request.result ? request.result : hf_io_await_standby(io);
}

struct hf_hub_request *hf_hub_take_requests(struct hf_io *io)
{
	struct hf_hub_request *requests;

	pthread_mutex_lock(&io->writes.lock);
	requests = io->writes.waiting;
	io->writes.waiting = NULL;
	pthread_mutex_unlock(&io->writes.lock);
	return requests;
}

struct hf_hub_request *hf_hub_answer(struct hf_hub_request *request, int result)
{
	struct hf_hub_request *next = request->next;

	request->result = result;
	sem_post(&request->answered);
	return next;
}

void hf_hub_refuse_writes(struct hf_io *io)
{
	struct hf_hub_request *request;

	pthread_mutex_lock(&io->writes.lock);
	io->writes.closed = true;
	pthread_mutex_unlock(&io->writes.lock);
	for (request = hf_hub_take_requests(io); request;)
		request = hf_hub_answer(request, -ESHUTDOWN);
}
