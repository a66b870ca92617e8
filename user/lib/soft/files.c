// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The soft device's stand-in for persistent RAM: two files, both in that format.
 *
 * The live file is mapped, and journals every commit, so killing the process loses nothing. But the
 * kernel writes its pages to disk whenever and in whatever order it likes, so a power cut to this
 * machine can leave it old or torn. A thread therefore also keeps a copy, which it replaces
 * atomically. The next start uses the newer of the two that is intact.
 */
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/file.h"
#include "lib/soft/soft.h"

#define NEW_COPY "retained.copy.new"

#define WINDOW_WORDS ((1u << 20) / HF_WORD)

static __attribute__((format(printf, 2, 3))) void notice(struct hf_soft *soft, const char *format,
							 ...)
{
	char text[256];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	if (soft->options.notice)
		soft->options.notice(soft->options.context, text);
}

static void ram_read(struct hf_medium *medium, u32 at, u64 *to, u32 count)
{
	memcpy(to, medium->mapped + at, count * sizeof(*to));
}

/* Finding that the file is blank reads all of it, so each window is dropped once it is read. */
static void live_read(struct hf_medium *medium, u32 at, u64 *to, u32 count)
{
	u32 first = at - at % WINDOW_WORDS;

	ram_read(medium, at, to, count);
	if (at + count >= first + WINDOW_WORDS)
		madvise(medium->mapped + first, (size_t)WINDOW_WORDS * HF_WORD, MADV_DONTNEED);
}

static void ram_write(struct hf_medium *medium, u32 at, const u64 *from, u32 count)
{
	memcpy(medium->mapped + at, from, count * sizeof(*from));
}

static int ram_fence(struct hf_medium *medium, u32 last)
{
	(void)medium;
	(void)last;
	atomic_thread_fence(memory_order_seq_cst);
	return 0;
}

static size_t ram_size(const struct hf_medium *ram)
{
	return (size_t)ram->words * HF_WORD;
}

static int ram_map(struct hf_medium *ram, int fd, off_t size, int flags)
{
	void *base;

	if (size < HF_MEDIUM_MIN_SIZE || size > HF_MEDIUM_MAX_SIZE)
		return -EINVAL;
	base = mmap(NULL, (size_t)size, PROT_READ | PROT_WRITE, flags, fd, 0);
	if (base == MAP_FAILED)
		return -errno;
	*ram = (struct hf_medium){ (u32)(size / HF_WORD), base, ram_read, ram_write, ram_fence };
	return 0;
}

static void ram_unmap(struct hf_medium *ram)
{
	if (ram->mapped)
		munmap(ram->mapped, ram_size(ram));
	ram->mapped = NULL;
}

/* Installs @retained so that its mark has the number @serial. */
static int install_as(struct hf_journal *journal, const struct hf_retained *retained, u64 serial)
{
	journal->mark.serial = serial - 1;
	return hf_journal_install(journal, retained);
}

static int write_durably(int directory, const struct hf_medium *ram)
{
	int fd = openat(directory, NEW_COPY, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
	int err;

	if (fd < 0)
		return -errno;
	err = hf_write_all(fd, ram->mapped, ram_size(ram));
	if (!err && (fsync(fd) || renameat(directory, NEW_COPY, directory, HF_SOFT_COPY) ||
		     fsync(directory)))
		err = -errno;
	close(fd);
	return err;
}

static int write_copy(struct hf_soft *soft, const struct hf_retained *retained, u64 serial)
{
	off_t half = (off_t)hf_words(retained->description_size) + retained->image_words + 1;
	struct hf_journal journal;
	struct hf_retained blank;
	struct hf_medium ram = { 0 };
	int err = ram_map(&ram, -1, 2 * half * HF_WORD + HF_MEDIUM_MIN_SIZE,
			  MAP_PRIVATE | MAP_ANONYMOUS);

	if (!err)
		err = hf_journal_recover(&journal, &ram, &blank);
	if (!err)
		err = install_as(&journal, retained, serial);
	if (!err)
		err = write_durably(soft->files.directory, &ram);
	ram_unmap(&ram);
	return err;
}

void hf_soft_files_copy(struct hf_soft *soft)
{
	struct hf_soft_files *files = &soft->files;
	struct hf_retained retained = { 0 };
	u64 serial;
	int err;

	if (!files->live.mapped)
		return;
	pthread_mutex_lock(&files->copy_lock);
	serial = files->copied_serial;
	err = hf_core_copy_retained(&soft->core, &retained, &serial);
	if (!err)
		err = write_copy(soft, &retained, serial);
	if (!err)
		files->copied_serial = serial;
	if (err && err != -ENODATA && !files->copy_failed)
		notice(soft,
		       "cannot write " HF_SOFT_COPY ", so a power cut may lose retained data: %s",
		       strerror(-err));
	files->copy_failed = err && err != -ENODATA;
	pthread_mutex_unlock(&files->copy_lock);
	hf_retained_free(&retained);
}

static void *sync_thread(void *argument)
{
	struct hf_soft *soft = argument;

	pthread_setname_np(pthread_self(), "hf-sync");
	while (!soft->files.worker.quit) {
		hf_soft_worker_sleep(&soft->files.worker,
				     hf_host_now() + soft->options.sync_ms * 1000000ull);
		hf_soft_files_copy(soft);
	}
	return NULL;
}

int hf_soft_files_start(struct hf_soft *soft)
{
	struct hf_medium *live = &soft->files.live;

	/* Recovery may have read the whole file, and most of it will not be needed again. */
	madvise(live->mapped, ram_size(live), MADV_DONTNEED);
	return hf_soft_worker_start(&soft->files.worker, sync_thread, soft);
}

/* A copy that exists but cannot be used counts as damaged, and a missing one as blank. */
static int read_copy(struct hf_soft *soft, struct hf_retained *retained, u64 *serial, time_t *date)
{
	int fd = openat(soft->files.directory, HF_SOFT_COPY, O_RDONLY | O_CLOEXEC), err;
	struct hf_journal journal = { 0 };
	struct hf_medium ram = { 0 };
	struct stat status;

	if (fd < 0)
		return errno == ENOENT ? 0 : -errno;
	err = fstat(fd, &status) ? -errno : ram_map(&ram, fd, status.st_size, MAP_PRIVATE);
	close(fd);
	if (!err) {
		err = hf_journal_recover(&journal, &ram, retained);
		*serial = journal.mark.serial;
		*date = status.st_mtime;
	}
	ram_unmap(&ram);
	if (err && err != -EINVAL)
		return err;
	if (retained->state == HF_RETAINED_BLANK)
		retained->state = HF_RETAINED_UNKNOWN;
	return 0;
}

/* Restores the live file from the copy, if the live file is damaged or older. */
static int reconcile(struct hf_soft *soft)
{
	struct hf_retained live = { 0 }, copy = { 0 };
	struct hf_journal journal;
	char when[32] = "";
	struct tm parts;
	time_t date = 0;
	u64 serial = 0;
	int err = hf_journal_recover(&journal, &soft->files.live, &live);

	if (!err)
		err = read_copy(soft, &copy, &serial, &date);
	if (!err && copy.state == HF_RETAINED_VALID && live.state != HF_RETAINED_NEWER &&
	    (live.state != HF_RETAINED_VALID || journal.mark.serial < serial)) {
		strftime(when, sizeof(when), "%F %T UTC", gmtime_r(&date, &parts));
		notice(soft, HF_SOFT_LIVE " is %s: retained data comes from the copy made at %s",
		       live.state == HF_RETAINED_VALID ? "out of date" : "damaged or missing",
		       when);
		err = install_as(&journal, &copy, serial);
	} else if (!err && live.state == HF_RETAINED_BLANK && copy.state != HF_RETAINED_BLANK) {
		/*
		 * The copy shows that there was data. A bad label makes recovery report damage, and
		 * not a blank medium, which would be a silent cold start.
		 */
		soft->files.live.mapped[HF_LABEL_AT] = ~HF_FORMAT_MAGIC;
	}
	hf_retained_free(&live);
	hf_retained_free(&copy);
	return err;
}

int hf_soft_files_open(struct hf_soft *soft)
{
	struct hf_soft_files *files = &soft->files;
	struct stat status;
	off_t size;
	int err;

	files->live_fd = openat(files->directory, HF_SOFT_LIVE, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	if (files->live_fd < 0)
		return -errno;
	if (flock(files->live_fd, LOCK_EX | LOCK_NB))
		return errno == EWOULDBLOCK ? -EBUSY : -errno;
	if (fstat(files->live_fd, &status))
		return -errno;

	/* If the file had holes, a full disk would raise SIGBUS in the middle of a commit. */
	size = status.st_size > soft->options.size ? status.st_size : soft->options.size;
	err = -posix_fallocate(files->live_fd, 0, size);
	if (!err)
		err = ram_map(&files->live, files->live_fd, size, MAP_SHARED);
	if (err)
		return err;
	files->live.read = live_read;
	return reconcile(soft);
}

void hf_soft_files_close(struct hf_soft *soft)
{
	struct hf_soft_files *files = &soft->files;

	ram_unmap(&files->live);
	if (files->live_fd >= 0) {
		fdatasync(files->live_fd);
		close(files->live_fd);
	}
	if (files->directory >= 0)
		close(files->directory);
}
