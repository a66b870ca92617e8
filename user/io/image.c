// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Sets up the process image, and gives drivers their claims, their threads and the log. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "app/types/address.h"
#include "base/clock.h"
#include "base/macros.h"
#include "base/realtime.h"
#include "io/image.h"

#define STACK_SIZE (128u << 10)

void hf_io_init(struct hf_io *io, struct hf_dev *dev, struct hf_log *log, int priority, int wake_fd)
{
	*io = (struct hf_io){ .dev = dev, .log = log, .priority = priority, .wake_fd = wake_fd };
	hf_mutex_init_pi(&io->inputs.lock);
}

void hf_io_free(struct hf_io *io)
{
	while (io->claims) {
		struct hf_claim *next = io->claims->next;

		free(io->claims);
		io->claims = next;
	}
	while (io->outputs.subscriber_count)
		close(io->outputs.subscribers[--io->outputs.subscriber_count]);
	hf_spans_free(&io->inputs.claimed);
	free(io->inputs.values);
}

static int check_claim(struct hf_io *io, struct hf_span span, bool input, const char *owner,
		       struct hf_error *error)
{
	for (const struct hf_claim *other = io->claims; other; other = other->next) {
		char address[HF_ADDRESS_SIZE];

		if (other->span.end <= span.start || span.end <= other->span.start)
			continue;
		hf_address_format(MAX(span.start, other->span.start), address);
		if (input)
			return hf_fail(error, -EADDRINUSE, "[%s] and [%s] both give the input %s",
				       other->owner, owner, address);
		hf_io_log(io, "warning", "warning: [%s] and [%s] are both driven by the output %s",
			  other->owner, owner, address);
	}
	return 0;
}

int hf_io_claim(struct hf_io *io, uint32_t offset, uint32_t size, const char *owner,
		struct hf_error *error)
{
	const struct hf_span span = { offset, offset + size };
	bool input = offset < hf_image_offset(HF_ZONE_Q, 0, 0);
	int err = check_claim(io, span, input, owner, error);
	size_t length = strlen(owner) + 1;
	struct hf_claim *claim;

	if (err)
		return err;
	claim = malloc(sizeof(*claim) + length);
	if (!claim)
		return hf_fail_memory(error);
	claim->next = io->claims;
	claim->span = span;
	memcpy(claim->owner, owner, length);
	io->claims = claim;
	return input && hf_inputs_add(io, span) ? hf_fail_memory(error) : 0;
}

int hf_io_thread(struct hf_io *io, pthread_t *thread, const char *name, enum hf_io_urgency urgency,
		 void *(*main)(void *), void *argument)
{
	/* The device's supervisor, at 99, must still outrank the thread. */
	int priority = urgency == HF_IO_URGENT && io->priority ? MIN(io->priority + 1, 98) : 0;
	int err = hf_thread_start(thread, STACK_SIZE, priority, -1, main, argument);
	char title[16];

	if (err)
		return err;
	snprintf(title, sizeof(title), "hf-%s", name);
	pthread_setname_np(*thread, title);
	return 0;
}

int hf_io_wait(struct pollfd *fds, size_t count, int64_t until)
{
	int64_t left = until - hf_now();
	const struct timespec timeout = hf_timespec(MAX(left, 0));

	return ppoll(fds, count, until == HF_FOREVER ? NULL : &timeout, NULL);
}

void hf_io_log(struct hf_io *io, const char *kind, const char *format, ...)
{
	struct hf_error line;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line.text, sizeof(line.text), format, arguments);
	va_end(arguments);
	hf_log(io->log, kind, "%s", line.text);
}
