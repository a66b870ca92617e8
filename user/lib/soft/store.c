// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The soft device's store: a file that stands in for a partition, and the store's thread. */
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/soft/soft.h"

static struct hf_soft_store *store_of(struct hf_disk *disk)
{
	return (struct hf_soft_store *)disk;
}

static int file_read(struct hf_disk *disk, u32 block, u32 count)
{
	size_t size = (size_t)count * HF_BLOCK_SIZE;
	ssize_t done = pread(store_of(disk)->fd, disk->buffer, size, (off_t)block * HF_BLOCK_SIZE);

	return done == (ssize_t)size ? 0 : -EIO;
}

static int file_write(struct hf_disk *disk, u32 block, u32 count)
{
	size_t size = (size_t)count * HF_BLOCK_SIZE;
	ssize_t done = pwrite(store_of(disk)->fd, disk->buffer, size, (off_t)block * HF_BLOCK_SIZE);

	return done == (ssize_t)size ? 0 : -EIO;
}

static int file_flush(struct hf_disk *disk)
{
	return fdatasync(store_of(disk)->fd) ? -EIO : 0;
}

int hf_host_open_store(struct hf_core *core, struct hf_disk **disk)
{
	*disk = &hf_soft_of(core)->store.disk;
	return 0;
}

void hf_host_close_store(struct hf_core *core)
{
	(void)core;
}

void hf_host_wake_store(struct hf_core *core)
{
	sem_post(&hf_soft_of(core)->store.worker.wake);
}

/* A boost would not help, since the file system's own threads would keep their priority. */
void hf_host_boost_store(struct hf_core *core, bool boost)
{
	(void)core;
	(void)boost;
}

int hf_host_await_store(struct hf_core *core, const bool *done, bool killable)
{
	struct hf_soft_store *store = &hf_soft_of(core)->store;

	(void)killable;
	HF_ASSERT(!hf_host_holds(core, HF_LOCK_MEMORY));
	pthread_mutex_lock(&store->lock);
	while (!__atomic_load_n(done, __ATOMIC_ACQUIRE))
		pthread_cond_wait(&store->done, &store->lock);
	pthread_mutex_unlock(&store->lock);
	return 0;
}

void hf_host_store_done(struct hf_core *core)
{
	struct hf_soft_store *store = &hf_soft_of(core)->store;

	pthread_mutex_lock(&store->lock);
	pthread_cond_broadcast(&store->done);
	pthread_mutex_unlock(&store->lock);
}

static void *work(void *argument)
{
	struct hf_soft *soft = argument;

	pthread_setname_np(pthread_self(), "hf-store");
	for (;;) {
		bool last = soft->store.worker.quit;
		u64 until = hf_store_run(&soft->core);

		if (until && last)
			return NULL;
		if (until && !soft->store.worker.quit)
			hf_soft_worker_sleep(&soft->store.worker, until);
	}
}

int hf_soft_store_open(struct hf_soft *soft)
{
	struct hf_soft_store *store = &soft->store;
	struct stat status;

	store->fd =
		openat(soft->files.directory, HF_SOFT_STORE, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	if (store->fd < 0)
		return -errno;
	if (flock(store->fd, LOCK_EX | LOCK_NB))
		return errno == EWOULDBLOCK ? -EBUSY : -errno;
	if (fstat(store->fd, &status))
		return -errno;
	if (!status.st_size) {
		int err = -posix_fallocate(store->fd, 0, soft->options.store_size);

		if (!err && (fsync(store->fd) || fsync(soft->files.directory)))
			err = -errno;
		if (err)
			return err;
		status.st_size = soft->options.store_size;
	}
	store->disk =
		(struct hf_disk){ (u32)hf_min((u64)status.st_size / HF_BLOCK_SIZE, UINT32_MAX),
				  store->buffer, file_read, file_write, file_flush };
	return 0;
}

int hf_soft_store_start(struct hf_soft *soft)
{
	return hf_soft_worker_start(&soft->store.worker, work, soft);
}

void hf_soft_store_close(struct hf_soft *soft)
{
	hf_soft_worker_stop(&soft->store.worker);
	if (soft->store.fd >= 0)
		close(soft->store.fd);
}
