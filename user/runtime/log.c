// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Each line of the file is one JSON object, with its own version. A full file becomes the old one,
 * which bounds the log. A cut can tear only the last line, and the next entry starts a fresh one.
 */
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/clock.h"
#include "runtime/log.h"
#include "util/channel.h"
#include "util/file.h"

#define LOG_VERSION 1
#define FILE_FULL   (256 << 10)
#define TEXT_MAX    1024

int hf_log_open(struct hf_log *log, const char *directory, struct hf_error *error)
{
	*log = (struct hf_log){ .lock = PTHREAD_MUTEX_INITIALIZER };
	log->path = hf_path_join(directory, "events.log");
	log->old_path = hf_path_join(directory, "events.log.old");
	return log->path && log->old_path ? 0 : hf_fail_memory(error);
}

void hf_log_close(struct hf_log *log)
{
	free(log->path);
	free(log->old_path);
}

static int append_to(int fd, const char *line)
{
	off_t size = lseek(fd, 0, SEEK_END);
	char last = '\n';

	if (size > 0 && pread(fd, &last, 1, size - 1) != 1)
		return hf_errno();
	if (dprintf(fd, "%s%s\n", last == '\n' ? "" : "\n", line) < 0 || fsync(fd))
		return hf_errno();
	return 0;
}

static int append(struct hf_log *log, const char *line)
{
	struct stat status;
	bool is_new = stat(log->path, &status) != 0;
	int fd, err;

	if (!is_new && status.st_size >= FILE_FULL)
		is_new = !rename(log->path, log->old_path);
	fd = open(log->path, O_RDWR | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
	if (fd < 0)
		return hf_errno();
	err = append_to(fd, line);
	close(fd);
	return !err && is_new ? hf_file_sync_name(log->path) : err;
}

void hf_log(struct hf_log *log, const char *kind, const char *format, ...)
{
	char text[TEXT_MAX], date[HF_DATE_SIZE], *line;
	json_t *entry;
	va_list args;
	int err;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	entry = json_pack("{si ss ss so}", "version", LOG_VERSION, "time",
			  hf_date_format(hf_date(), date), "kind", kind, "text",
			  hf_json_text(text));
	line = json_dumps(entry, JSON_COMPACT);

	pthread_mutex_lock(&log->lock);
	err = line ? append(log, line) : -ENOMEM;
	fprintf(stderr, "holdfastd: %s\n", text);
	if (err && !log->failing)
		fprintf(stderr, "holdfastd: events are not being kept: cannot write %s: %s\n",
			log->path, strerror(-err));
	log->failing = err;
	pthread_mutex_unlock(&log->lock);
	free(line);
	json_decref(entry);
}

static void read_file(const char *path, json_t *events, size_t *damaged)
{
	void *data;
	size_t size;
	int err = hf_file_read(path, 4ul * FILE_FULL, &data, &size, NULL);

	if (err) {
		*damaged += err != -ENOENT;
		return;
	}
	for (const char *line = data, *end = line + size, *next; line < end; line = next + 1) {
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
			++*damaged;
		}
		json_decref(entry);
	}
	free(data);
}

json_t *hf_log_read(struct hf_log *log, size_t *damaged)
{
	json_t *events = json_array();

	*damaged = 0;
	pthread_mutex_lock(&log->lock);
	read_file(log->old_path, events, damaged);
	read_file(log->path, events, damaged);
	pthread_mutex_unlock(&log->lock);
	return events;
}
