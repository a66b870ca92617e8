// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Runs the C compiler on the generated code, in a private folder that is then removed. */
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "compiler/unit.h"

#define MAX_OBJECT_BYTES (256u << 20)
#define MAX_LOG_BYTES	 (1u << 20)
/* Room for the name of any file in the folder. */
#define FILE_NAME_MAX 32

struct job {
	struct unit *u;
	const char *compiler;
	char folder[PATH_MAX - FILE_NAME_MAX];
	sigset_t signals; /* the caller's mask */
};

static char *path_of(const struct job *job, const char *name, char *path)
{
	snprintf(path, PATH_MAX, "%s/%s", job->folder, name);
	return path;
}

static int write_file(const struct job *job, const char *name, const char *text)
{
	char path[PATH_MAX];
	FILE *file = fopen(path_of(job, name, path), "wxe");
	bool written = file && fputs(text, file) >= 0;

	if (file && !fclose(file) && written)
		return 0;
	return hf_st_failure(job->u, -EIO, "cannot write %s: %s", path, strerror(errno));
}

static int write_sources(const struct job *job)
{
	char path[PATH_MAX];
	int error = 0;

	if (mkdir(path_of(job, "holdfast", path), 0700))
		return hf_st_failure(job->u, -EIO, "cannot create %s: %s", path, strerror(errno));
	for (const struct embedded *header = hf_st_headers; header->path && !error; header++)
		error = write_file(job, header->path, header->text);
	return error ? error : write_file(job, "application.c", job->u->c.text);
}

static int start_compiler(struct job *job, pid_t *pid)
{
	char source[PATH_MAX], object[PATH_MAX], log[PATH_MAX];
	const char *argv[] = {
		job->compiler,
		"-std=gnu11",
		"-O2",
		"-w",
		"-pipe",
		"-shared",
		"-fPIC",
		"-fvisibility=hidden",
		"-fno-strict-aliasing",
		"-ffp-contract=off",
		"-fno-math-errno",
		"-fno-plt",
		"-nostartfiles",
		"-Wl,-z,now,-z,defs,--as-needed",
		"-o",
		path_of(job, "application.so", object),
		path_of(job, "application.c", source),
		"-lm",
		NULL,
	};
	posix_spawn_file_actions_t files;
	posix_spawnattr_t attributes;
	int error;

	posix_spawn_file_actions_init(&files);
	posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
	posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, path_of(job, "log", log),
					 O_WRONLY | O_CREAT, 0600);
	posix_spawn_file_actions_adddup2(&files, STDOUT_FILENO, STDERR_FILENO);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, &job->signals);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
	error = posix_spawnp(pid, job->compiler, &files, &attributes, (char **)argv, environ);
	posix_spawnattr_destroy(&attributes);
	posix_spawn_file_actions_destroy(&files);
	return -error;
}

static int cannot_start(const struct job *job, int error)
{
	const char *target = job->u->options->target;

	if (error != -ENOENT)
		return hf_st_failure(job->u, error, "cannot run the C compiler '%s': %s",
				     job->compiler, strerror(-error));
	if (target)
		return hf_st_failure(job->u, error,
				     "the C compiler '%s' was not found; on Debian, install gcc-%s",
				     job->compiler, target);
	return hf_st_failure(
		job->u, error,
		"the C compiler '%s' was not found; install gcc, or name another in HOLDFAST_CC",
		job->compiler);
}

static int compiler_failed(const struct job *job, int status)
{
	struct hf_error problem;
	char path[PATH_MAX];
	size_t size;
	void *log;

	if (!hf_file_read(path_of(job, "log", path), MAX_LOG_BYTES, &log, &size, &problem)) {
		fwrite(log, 1, size, job->u->options->messages);
		free(log);
	}
	if (WIFSIGNALED(status))
		return hf_st_failure(job->u, -EINTR, "the C compiler '%s' was stopped: %s",
				     job->compiler, strsignal(WTERMSIG(status)));
	return hf_st_failure(job->u, -ENOEXEC, "the C compiler '%s' failed with status %d",
			     job->compiler, WEXITSTATUS(status));
}

static int compile(struct job *job, struct hf_compiled *out)
{
	struct hf_error problem;
	char path[PATH_MAX];
	int status = 0, error = write_sources(job);
	pid_t pid;

	if (error)
		return error;
	error = start_compiler(job, &pid);
	if (error)
		return cannot_start(job, error);
	while (waitpid(pid, &status, 0) < 0 && errno == EINTR)
		;
	if (status)
		return compiler_failed(job, status);
	error = hf_file_read(path_of(job, "application.so", path), MAX_OBJECT_BYTES, &out->object,
			     &out->object_size, &problem);
	if (error)
		return hf_st_failure(job->u, error, "the C compiler '%s' gave no result: %s",
				     job->compiler, problem.text);
	return 0;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
	(void)status, (void)type, (void)walk;
	return remove(path);
}

static int make_folder(struct job *job)
{
	const char *parent = getenv("TMPDIR");
	int length;

	if (!parent || !*parent)
		parent = "/tmp";
	/* The C compiler must not take a path for an option. */
	length = snprintf(job->folder, sizeof(job->folder), "%s%s/holdfast-XXXXXX",
			  *parent == '/' ? "" : "./", parent);
	errno = ENAMETOOLONG;
	if ((size_t)length < sizeof(job->folder) && mkdtemp(job->folder))
		return 0;
	return hf_st_failure(job->u, -EIO, "cannot create a folder in %s: %s", parent,
			     strerror(errno));
}

static bool is_triplet(const char *target)
{
	return *target && *target != '-' &&
	       !target[strspn(target, "abcdefghijklmnopqrstuvwxyz0123456789_.-")];
}

int hf_st_build_object(struct unit *u, struct hf_compiled *out)
{
	const char *target = u->options->target;
	struct job job = { u, getenv("HOLDFAST_CC") };
	sigset_t ending;
	int error;

	if (target && !is_triplet(target))
		return hf_st_failure(u, -EINVAL, "'%s' is not a target like aarch64-linux-gnu",
				     target);
	if (target)
		job.compiler = hf_st_format(u, "%s-gcc", target);
	else if (!job.compiler || !*job.compiler)
		job.compiler = "cc";

	/* Ctrl-C stops the C compiler at once, and this process after it has removed the folder. */
	sigemptyset(&ending);
	sigaddset(&ending, SIGINT);
	sigaddset(&ending, SIGTERM);
	sigaddset(&ending, SIGHUP);
	pthread_sigmask(SIG_BLOCK, &ending, &job.signals);
	error = make_folder(&job);
	if (!error) {
		error = compile(&job, out);
		nftw(job.folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
	}
	pthread_sigmask(SIG_SETMASK, &job.signals, NULL);
	return error;
}
