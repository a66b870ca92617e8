// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Writes and reads the event log. Each entry is one line with a JSON object, which has its own
 * version. Without a store, a full file replaces the old one, which bounds the size of the log. A
 * cut can tear only the last line, and the next entry starts a new one.
 */
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/assert.h"
#include "base/file.h"
#include "base/realtime.h"
#include "base/text/json.h"
#include "storage/log.h"
#include "storage/record.h"

#define LOG_VERSION 1
#define FILE_FULL   (256 << 10)
#define TEXT_MAX    1024
#define RETRY_TIME  HF_NS_PER_S
#define WAIT_MAX    HF_NS_PER_S

/* These are the log's files, the older one first. */
static const struct hf_stored_record files[] = { { .file = "events.log.old" },
						 { .file = "events.log" } };

void hf_log_init(struct hf_log *log, struct hf_storage *storage, int wake_fd)
{
	*log = (struct hf_log){ .storage = storage, .wake_fd = wake_fd };
	hf_mutex_init_pi(&log->lock);
}

static int append_to(int fd, const char *line)
{
	off_t size = lseek(fd, 0, SEEK_END);
	char last = '\n';

	if (size > 0 && pread(fd, &last, 1, size - 1) != 1)
		return hf_errno();
	if (dprintf(fd, "%s%s", last == '\n' ? "" : "\n", line) < 0 || fsync(fd))
		return hf_errno();
	return 0;
}

static int append(const struct hf_log *log, const char *path, const char *line)
{
	char old_path[PATH_MAX];
	struct stat status;
	bool is_new = stat(path, &status) != 0;
	int fd, err;

	if (!is_new && status.st_size >= FILE_FULL)
		is_new = !rename(path, hf_record_path(log->storage, &files[0], old_path));
	fd = open(path, O_RDWR | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
	if (fd < 0)
		return hf_errno();
	err = append_to(fd, line);
	close(fd);
	return !err && is_new ? hf_file_sync_name(path) : err;
}

static void note_result(struct hf_log *log, const char *place, int err)
{
	HF_ASSERT(hf_mutex_is_held(&log->lock));
	if (err && !log->failing)
		fprintf(stderr, "holdfastd: events are not being kept: cannot write %s: %s\n",
			place, strerror(-err));
	log->failing = err;
}

static void write_to_file(struct hf_log *log)
{
	char path[PATH_MAX];

	hf_record_path(log->storage, &files[1], path);
	note_result(log, path,
		    log->waiting.failed ? -ENOMEM : append(log, path, hf_text_get(&log->waiting)));
	hf_text_free(&log->waiting);
}

void hf_log(struct hf_log *log, const char *kind, const char *format, ...)
{
	char text[TEXT_MAX], date[HF_DATE_SIZE], *line;
	json_t *entry;
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	entry = json_pack("{si ss ss so}", "version", LOG_VERSION, "time",
			  hf_date_format(hf_date(), date), "kind", kind, "text",
			  hf_json_text(text));
	line = json_dumps(entry, JSON_COMPACT);

	pthread_mutex_lock(&log->lock);
	if (line)
		hf_text_printf(&log->waiting, "%s\n", line);
	if (line && log->listener)
		log->listener(log->listener_context, line);
	if (log->in_files)
		write_to_file(log);
	else
		eventfd_write(log->wake_fd, 1);
	log->logged++;
	fprintf(stderr, "holdfastd: %s\n", text);
	pthread_mutex_unlock(&log->lock);
	free(line);
	json_decref(entry);
}

void hf_report_warn(struct hf_report *report, struct hf_log *log, const char *text)
{
	hf_log_warning(log, "%s", text);
	hf_lines_add(&report->warnings, "warning: %s", text);
}

void hf_report_free(struct hf_report *report)
{
	hf_lines_free(&report->notes);
	hf_lines_free(&report->warnings);
	hf_lines_free(&report->dropped);
}

void hf_log_set_listener(struct hf_log *log, hf_log_listener *listener, void *context)
{
	pthread_mutex_lock(&log->lock);
	log->listener = listener;
	log->listener_context = context;
	pthread_mutex_unlock(&log->lock);
}

/* Returns how many files could not be read. */
static size_t read_files(const struct hf_log *log, struct hf_text *lines)
{
	size_t damaged = 0;

	for (int newer = 0; newer < 2; newer++) {
		size_t size;
		void *data;
		int err = hf_record_get(log->storage, &files[newer], &data, &size, NULL);

		damaged += err && err != -ENOENT;
		if (err)
			continue;
		hf_text_append(lines, data, size);
		if (size && ((char *)data)[size - 1] != '\n')
			hf_text_append(lines, "\n", 1);
		free(data);
	}
	return damaged;
}

/*
 * Adds those of @lines that the ring lacks. If an earlier migration was cut, the ring ends with one
 * of them and has all that come before that one.
 */
static void migrate_to_ring(struct hf_log_ring *ring, const struct hf_text *lines)
{
	const char *start = hf_text_get(lines), *end = start + lines->length;
	struct hf_text there = { 0 };

	hf_log_ring_read(ring, &there);
	if (there.length) {
		const char *before = memrchr(there.data, '\n', there.length - 1);
		const char *last = before ? before + 1 : there.data;
		size_t size = (size_t)(there.data + there.length - last);
		const char *found = memmem(start, lines->length, last, size);

		start = found ? found + size : start;
	}
	hf_log_ring_add(ring, start, (size_t)(end - start));
	hf_text_free(&there);
}

void hf_log_attach(struct hf_log *log)
{
	struct hf_text lines = { 0 };

	pthread_mutex_lock(&log->lock);
	log->in_files = !hf_storage_has_store(log->storage);
	if (log->in_files && log->waiting.length)
		write_to_file(log);
	pthread_mutex_unlock(&log->lock);
	if (log->in_files)
		return;

	if (log->ring.count) {
		hf_log_ring_read(&log->ring, &lines);
	} else {
		read_files(log, &lines);
		log->files_left = lines.length;
	}
	hf_log_ring_close(&log->ring);
	hf_log_ring_open(&log->ring, log->storage);
	migrate_to_ring(&log->ring, &lines);
	hf_text_free(&lines);
	log->retry_at = 0;
}

static void take_waiting(struct hf_log *log)
{
	pthread_mutex_lock(&log->lock);
	if (log->waiting.length) {
		hf_log_ring_add(&log->ring, log->waiting.data, log->waiting.length);
		log->retry_at = 0;
	}
	hf_text_free(&log->waiting);
	pthread_mutex_unlock(&log->lock);
}

static int64_t write_to_store(struct hf_log *log, bool wait)
{
	int err;

	take_waiting(log);
	if (!wait && hf_now() < log->retry_at)
		return log->retry_at;
	err = hf_log_ring_write(&log->ring, wait);
	if (err == -EINPROGRESS) {
		if (!log->writing_since)
			log->writing_since = hf_now();
		return HF_FOREVER;
	}
	log->writing_since = 0;
	log->retry_at = err ? hf_now() + RETRY_TIME : 0;
	if (!err && log->files_left) {
		hf_record_remove(log->storage, &files[0], NULL);
		hf_record_remove(log->storage, &files[1], NULL);
		log->files_left = false;
	}
	if (err != -ESHUTDOWN && err != -ECANCELED && err != -EAGAIN) {
		pthread_mutex_lock(&log->lock);
		note_result(log, "to the store", err);
		pthread_mutex_unlock(&log->lock);
	}
	return err ? log->retry_at : HF_FOREVER;
}

int64_t hf_log_poll(void *context)
{
	struct hf_log *log = context;

	return log->ring.count ? write_to_store(log, false) : HF_FOREVER;
}

bool hf_log_is_worth_waiting_for(const struct hf_log *log)
{
	return log->writing_since && hf_now() - log->writing_since < WAIT_MAX;
}

void hf_log_detach(struct hf_log *log)
{
	if (log->ring.count)
		write_to_store(log, true);
	hf_log_ring_close(&log->ring);
}

static size_t parse_lines(const struct hf_text *lines, json_t *events)
{
	const char *line = hf_text_get(lines), *end = line + lines->length;
	size_t damaged = 0;

	for (const char *next; line < end; line = next + 1) {
		const char *date, *kind, *text;
		json_t *entry;

		next = memchr(line, '\n', (size_t)(end - line));
		if (!next)
			next = end;
		entry = json_loadb(line, (size_t)(next - line), 0, NULL);
		if (entry && !json_unpack(entry, "{ss ss ss}", "time", &date, "kind", &kind, "text",
					  &text)) {
			json_object_del(entry, "version");
			json_array_append(events, entry);
		} else {
			damaged++;
		}
		json_decref(entry);
	}
	return damaged;
}

json_t *hf_log_read(struct hf_log *log, size_t *damaged)
{
	struct hf_text lines = { 0 };
	json_t *events = json_array();

	if (log->ring.count) {
		take_waiting(log);
		*damaged = hf_log_ring_read(&log->ring, &lines);
	} else {
		pthread_mutex_lock(&log->lock);
		*damaged = read_files(log, &lines);
		pthread_mutex_unlock(&log->lock);
	}
	*damaged += parse_lines(&lines, events);
	hf_text_free(&lines);
	return events;
}
