// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The soft device as a backend of libholdfast: opening and closing it, passing calls to the core,
 * and the supervisor's thread. soft.h says what the soft device is.
 */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "base/realtime.h"
#include "lib/soft/soft.h"

#define DEFAULT_SIZE	   (16u << 20)
#define DEFAULT_STORE_SIZE (64u << 20)
#define DEFAULT_SYNC_MS	   1000

static struct hf_soft *soft_of(struct hf_dev *dev)
{
	return (struct hf_soft *)dev;
}

static int soft_call(struct hf_dev *dev, unsigned int command, void *argument)
{
	int err = hf_core_ioctl(&soft_of(dev)->core, true, command, hf_pointer(argument));

	if (!err && (command == HF_IOC_LOAD || command == HF_IOC_FINISH))
		hf_soft_files_copy(soft_of(dev));
	return err;
}

static long soft_read(struct hf_dev *dev, void *to, size_t size)
{
	struct hf_core *core = &soft_of(dev)->core;
	eventfd_t count;
	long done;

	eventfd_read(dev->frame_fd, &count);
	done = hf_mirror_read(core, hf_pointer(to), size);
	if (hf_mirror_has_frames(core))
		hf_host_wake_reader(core);
	return done;
}

static long soft_write(struct hf_dev *dev, const void *from, size_t size)
{
	return hf_mirror_write(&soft_of(dev)->core, hf_pointer(from), size);
}

static int soft_next_event(struct hf_dev *dev, struct hf_dev_event *event)
{
	struct hf_core *core = &soft_of(dev)->core;
	struct hf_event next;
	eventfd_t count;

	/* Look once more after clearing the descriptor, or an event in between would be missed. */
	if (!hf_core_next_event(core, &next)) {
		eventfd_read(dev->event_fd, &count);
		if (!hf_core_next_event(core, &next))
			return -EAGAIN;
		hf_host_notify(core);
	}
	*event = (struct hf_dev_event){ next.kind,  next.serial, next.date,
					next.state, next.cause,	 next.task };
	return 0;
}

static int soft_power_dip(struct hf_dev *dev)
{
	soft_of(dev)->dip_at = hf_host_now();
	hf_host_kick(&soft_of(dev)->core);
	return 0;
}

static u64 supervise_once(struct hf_soft *soft)
{
	struct hf_power power = { .edge_at = atomic_exchange(&soft->dip_at, 0) };
	u64 next = hf_core_supervise(&soft->core, &power);

	/* After a power failure there is little time left, so the copy is written at once. */
	if (!soft->core.power_hold.on && soft->files.worker.started)
		sem_post(&soft->files.worker.wake);
	return next;
}

static void *supervise(void *argument)
{
	struct sched_param param = { sched_get_priority_max(SCHED_FIFO) };
	struct hf_soft *soft = argument;

	pthread_setname_np(pthread_self(), "hf-supervisor");
	prctl(PR_SET_TIMERSLACK, 1ul);
	/* The thread takes the highest real-time priority that this user may have, if any. */
	while (param.sched_priority && pthread_setschedparam(pthread_self(), SCHED_FIFO, &param))
		param.sched_priority--;

	while (!soft->supervisor.quit)
		hf_soft_worker_sleep(&soft->supervisor, supervise_once(soft));
	return NULL;
}

static void soft_close(struct hf_dev *dev)
{
	struct hf_soft *soft = soft_of(dev);
	bool was_up = soft->supervisor.started;

	hf_soft_worker_stop(&soft->supervisor);
	hf_soft_worker_stop(&soft->files.worker);
	if (was_up) {
		hf_soft_files_copy(soft);
		hf_core_release(&soft->core);
		supervise_once(soft);
	}
	hf_soft_store_close(soft);
	hf_core_destroy(&soft->core);
	hf_soft_files_close(soft);
	if (dev->event_fd >= 0)
		close(dev->event_fd);
	if (dev->frame_fd >= 0)
		close(dev->frame_fd);
	free(soft);
}

static const struct hf_backend soft_backend = {
	.kind = "soft",
	.call = soft_call,
	.read = soft_read,
	.write = soft_write,
	.map = hf_soft_map,
	.unmap = hf_soft_unmap,
	.next_event = soft_next_event,
	.power_dip = soft_power_dip,
	.close = soft_close,
};

static void init_locks(struct hf_soft *soft)
{
	for (int lock = 0; lock < HF_LOCKS; lock++)
		hf_mutex_init_pi(&soft->locks[lock].mutex);
	pthread_mutex_init(&soft->files.copy_lock, NULL);
	pthread_mutex_init(&soft->store.lock, NULL);
	pthread_cond_init(&soft->store.done, NULL);
	sem_init(&soft->supervisor.wake, 0, 0);
	sem_init(&soft->store.worker.wake, 0, 0);
	sem_init(&soft->files.worker.wake, 0, 0);
}

static int start_device(struct hf_soft *soft, const char *directory)
{
	bool journal = !soft->options.flash_only;
	const struct hf_board board = {
		.medium = journal ? &soft->files.live : NULL,
		.store = { .exists = true, .dedicated = true, .place = HF_STORE_ON_DISK },
		.page_shift = __ffs64((u64)sysconf(_SC_PAGESIZE)),
		.stop_ms = soft->options.stop_ms,
	};
	int err;

	soft->dev.event_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	soft->dev.frame_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	err = soft->dev.event_fd < 0 || soft->dev.frame_fd < 0 ? -errno : hf_soft_tracking_init();
	if (err)
		return err;
	soft->files.directory = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	err = soft->files.directory < 0 ? -errno : hf_soft_store_open(soft);
	if (!err && journal)
		err = hf_soft_files_open(soft);
	if (!err)
		err = hf_core_init(&soft->core, &board);
	if (!err)
		err = hf_soft_store_start(soft);
	if (!err)
		err = hf_soft_worker_start(&soft->supervisor, supervise, soft);
	if (!err)
		err = hf_core_open(&soft->core);
	return err || !journal ? err : hf_soft_files_start(soft);
}

int hf_dev_open_soft(const struct hf_soft_options *options, struct hf_dev **dev)
{
	struct hf_soft *soft = calloc(1, sizeof(*soft));
	int err;

	if (!soft)
		return -ENOMEM;
	soft->dev.backend = &soft_backend;
	soft->options = *options;
	soft->options.directory = NULL;
	if (!options->size)
		soft->options.size = DEFAULT_SIZE;
	if (!options->sync_ms)
		soft->options.sync_ms = DEFAULT_SYNC_MS;
	if (!options->store_size)
		soft->options.store_size = DEFAULT_STORE_SIZE;
	soft->store.fd = -1;
	soft->files.directory = -1;
	soft->files.live_fd = -1;
	init_locks(soft);

	err = start_device(soft, options->directory);
	if (err)
		soft_close(&soft->dev);
	else
		*dev = &soft->dev;
	return err;
}
