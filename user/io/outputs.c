// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Decides when the outputs are live, and gives them to the drivers. After a start %Q still holds
 * what the last run left, so the outputs stay safe until every task has scanned once.
 *
 * The state is one atomic word, so that a task needs no lock. It has a bit for each slot whose
 * first scan is still awaited, a bit that says whether the tasks run, and the epoch, which counts
 * starts.
 */
#include <sys/eventfd.h>

#include "io/image.h"

#define AWAITED	    ((1u << HF_MAX_TASKS) - 1)
#define RUNNING	    (1u << HF_MAX_TASKS)
#define EPOCH_SHIFT (HF_MAX_TASKS + 1)

static bool is_live(uint32_t state)
{
	return (state & (RUNNING | AWAITED)) == RUNNING;
}

void hf_outputs_wake(struct hf_io *io)
{
	for (unsigned int i = 0; i < io->outputs.subscriber_count; i++)
		eventfd_write(io->outputs.subscribers[i], 1);
}

/* Returns whether any of @bits was set. */
static bool clear(struct hf_io *io, uint32_t epoch, uint32_t bits)
{
	uint32_t state = io->outputs.state;

	while (state >> EPOCH_SHIFT == epoch && state & bits)
		if (atomic_compare_exchange_weak(&io->outputs.state, &state, state & ~bits))
			return true;
	return false;
}

uint32_t hf_outputs_start(struct hf_io *io, uint32_t slots)
{
	uint32_t state = ((io->outputs.state >> EPOCH_SHIFT) + 1) << EPOCH_SHIFT | RUNNING | slots;

	io->outputs.state = state;
	return state >> EPOCH_SHIFT;
}

void hf_outputs_scanned(struct hf_io *io, uint32_t epoch, uint32_t slot, bool has_outputs)
{
	if (clear(io, epoch, 1u << slot) || has_outputs)
		hf_outputs_wake(io);
}

void hf_outputs_halt(struct hf_io *io, uint32_t epoch)
{
	if (!clear(io, epoch, RUNNING))
		return;
	if (io->interlock)
		io->interlock->halted(io->interlock_context);
	hf_outputs_wake(io);
}

int hf_io_await_standby(struct hf_io *io)
{
	struct hf_status status;

	if (!io->interlock)
		return 0;
	if (hf_dev_status(io->dev, &status) ||
	    io->interlock->settle(io->interlock_context, status.commits))
		return -EAGAIN;
	return 0;
}

static int read_permitted(struct hf_io *io, const struct hf_range *ranges, size_t count, void *data)
{
	struct hf_access args = { 0 };
	int err = hf_dev_access(io->dev, HF_IOC_READ, ranges, count, data, &args);

	return err || !io->interlock ? err :
				       io->interlock->permit(io->interlock_context, args.commits);
}

int hf_io_read(struct hf_io *io, const struct hf_range *ranges, size_t count, void *data)
{
	int err = read_permitted(io, ranges, count, data);

	return err == -EROFS ? 0 : err;
}

enum hf_outputs hf_io_outputs(struct hf_io *io)
{
	if (io->interlock && !io->interlock->drives(io->interlock_context))
		return HF_OUTPUTS_SILENT;
	return is_live(io->outputs.state) ? HF_OUTPUTS_LIVE : HF_OUTPUTS_SAFE;
}

enum hf_outputs hf_io_get_outputs(struct hf_io *io, const struct hf_range *ranges, size_t count,
				  void *data)
{
	for (;;) {
		uint32_t state = io->outputs.state;
		enum hf_outputs mode = HF_OUTPUTS_LIVE;

		if (!is_live(state) || read_permitted(io, ranges, count, data)) {
			bool silent = io->interlock &&
				      (is_live(state) ||
				       io->interlock->permit_safe(io->interlock_context));

			mode = silent ? HF_OUTPUTS_SILENT : HF_OUTPUTS_SAFE;
		}
		/* A load or a takeover may have come in between, and made the answer wrong. */
		if (io->outputs.state == state)
			return mode;
	}
}

void hf_io_begin_output(struct hf_io *io)
{
	io->outputs.under_way++;
}

void hf_io_end_output(struct hf_io *io)
{
	if (!--io->outputs.under_way && io->interlock)
		io->interlock->written(io->interlock_context);
}

int hf_io_subscribe(struct hf_io *io, struct hf_error *error)
{
	unsigned int count = io->outputs.subscriber_count;
	int fd;

	if (count == HF_SUBSCRIBERS_MAX)
		return hf_fail(error, -E2BIG, "at most %d connections can have outputs",
			       HF_SUBSCRIBERS_MAX);
	fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (fd < 0)
		return hf_fail_errno(error, "cannot wait for the outputs");
	io->outputs.subscribers[count] = fd;
	io->outputs.subscriber_count = count + 1;
	return fd;
}
