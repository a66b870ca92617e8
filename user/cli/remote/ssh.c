// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The near end of --host. It starts ssh, which runs "holdfast relay" on the far machine, and runs
 * this end of the tunnel in a thread of its own.
 */
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/assert.h"
#include "base/socket/state.h"
#include "cli/remote/ssh.h"
#include "cli/remote/tunnel.h"

#define PREAMBLE_MAX (64u << 10) /* how much a login script may print before the greeting */
#define NOT_FOUND    127 /* the shell's exit status for an unknown command */

/* HOLDFAST_SSH is a command line, so it goes through the shell, as GIT_SSH_COMMAND does. */
#define SSH_SCRIPT "eval \"exec ${HOLDFAST_SSH:-ssh}\" '\"$@\"'"

static struct {
	bool open;
	char line[128]; /* the far end's greeting */
	const char *target; /* the far machine's GNU triplet, within @line */
	struct hf_tunnel tunnel; /* only the tunnel's thread uses it once that has started */
	int submit_fd; /* the pipe through which new connections are passed to that thread */
} remote;

/* The far shell splits what ssh sends, so each word is quoted for it. */
static void add_word(struct hf_text *command, const char *word)
{
	hf_text_printf(command, " '");
	for (; *word; word++)
		hf_text_printf(command, *word == '\'' ? "'\\'%c" : "%c", *word);
	hf_text_printf(command, "'");
}

static void begin_command(struct hf_text *command, const char *name)
{
	const char *program = getenv("HOLDFAST_REMOTE");

	hf_text_printf(command, "%s %s", program && *program ? program : "holdfast", name);
}

static void add_option(struct hf_text *command, const struct hf_arguments *arguments,
		       enum hf_option option)
{
	const char *value = hf_option(arguments, option);

	if (!value)
		return;
	add_word(command, hf_option_name(option));
	if (hf_option_takes_value(option))
		add_word(command, value);
}

struct ssh_words {
	const char *items[9];
};

static int make_words(struct ssh_words *words, const struct hf_arguments *arguments,
		      const char *terminal, const struct hf_text *command, struct hf_error *error)
{
	const char *host = hf_option(arguments, HF_OPTION_HOST);

	*words = (struct ssh_words){ { "sh", "-c", SSH_SCRIPT, "holdfast", terminal, "--", host,
				       hf_text_get(command) } };
	if (*host == '-')
		return hf_fail(error, HF_WRONG_USAGE, "--host takes [USER@]HOST, not '%s'", host);
	return command->failed ? hf_fail_memory(error) : 0;
}

int hf_remote_exec(const struct hf_arguments *arguments, struct hf_error *error)
{
	struct hf_text command = { 0 };
	struct ssh_words words;
	int ret;

	begin_command(&command, arguments->command->name);
	for (enum hf_option option = 0; option < HF_OPTIONS; option++)
		if (option != HF_OPTION_HOST)
			add_option(&command, arguments, option);
	/* With a terminal at the far end, Ctrl-C reaches the command and not just ssh. */
	ret = make_words(&words, arguments,
			 isatty(STDIN_FILENO) && isatty(STDOUT_FILENO) ? "-t" : "-T", &command,
			 error);
	if (!ret) {
		execv("/bin/sh", (char *const *)words.items);
		ret = hf_fail_errno(error, "cannot run ssh");
	}
	hf_text_free(&command);
	return ret;
}

static int spawn(const struct hf_arguments *arguments, int fd, pid_t *pid, struct hf_error *error)
{
	struct hf_text command = { 0 };
	posix_spawn_file_actions_t files;
	struct ssh_words words;
	int ret;

	begin_command(&command, "relay");
	add_option(&command, arguments, HF_OPTION_STATE);
	ret = make_words(&words, arguments, "-T", &command, error);
	if (!ret) {
		posix_spawn_file_actions_init(&files);
		posix_spawn_file_actions_adddup2(&files, fd, STDIN_FILENO);
		posix_spawn_file_actions_adddup2(&files, fd, STDOUT_FILENO);
		errno = posix_spawn(pid, "/bin/sh", &files, NULL, (char *const *)words.items,
				    environ);
		ret = errno ? hf_fail_errno(error, "cannot run ssh") : 0;
		posix_spawn_file_actions_destroy(&files);
	}
	hf_text_free(&command);
	return ret;
}

/*
 * Reads up to the relay's greeting, one byte at a time, because the bytes after it belong to the
 * tunnel. There is no time limit, since ssh may be asking for a password.
 */
static bool await_greeting(int fd)
{
	size_t length = 0, prefix = strlen(HF_TUNNEL_GREETING);
	char byte;

	for (size_t seen = 0; seen < PREAMBLE_MAX && read(fd, &byte, 1) == 1; seen++) {
		if (byte != '\n' && length < sizeof(remote.line) - 1)
			remote.line[length++] = byte;
		if (byte != '\n')
			continue;
		remote.line[length] = '\0';
		length = 0;
		remote.target = remote.line + prefix;
		if (!strncmp(remote.line, HF_TUNNEL_GREETING, prefix))
			return true;
	}
	return false;
}

static int explain_failed_login(const char *host, pid_t pid, struct hf_error *error)
{
	int status = 0;

	waitpid(pid, &status, 0);
	if (WIFEXITED(status) && WEXITSTATUS(status) == NOT_FOUND)
		return hf_fail(
			error, -ENOENT,
			"cannot reach %s: ssh is missing here, or holdfast there (HOLDFAST_REMOTE names another path)",
			host);
	return hf_fail(error, -EHOSTUNREACH, "cannot reach holdfast on %s through ssh", host);
}

/* Runs the tunnel. Once it has ended, new connections are closed so that they do not wait. */
static void *run_tunnel(void *unused)
{
	int fd;

	hf_tunnel_run(&remote.tunnel);
	while (read(remote.tunnel.accept_fd, &fd, sizeof(fd)) == sizeof(fd))
		close(fd);
	return unused;
}

static int start_thread(int fd, struct hf_error *error)
{
	sigset_t all, before;
	pthread_t thread;
	int ends[2];

	if (pipe2(ends, O_CLOEXEC))
		return hf_fail_errno(error, "cannot make a pipe");
	remote.tunnel = (struct hf_tunnel){ fd, fd, ends[0], .connect = NULL };
	remote.submit_fd = ends[1];
	/* The thread blocks every signal, which includes the SIGPIPE of its own writes. */
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	errno = pthread_create(&thread, NULL, run_tunnel, NULL);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (errno)
		return hf_fail_errno(error, "cannot start a thread");
	pthread_detach(thread);
	remote.open = true;
	return 0;
}

int hf_remote_open(const struct hf_arguments *arguments, struct hf_error *error)
{
	int ends[2], ret;
	pid_t pid;

	if (remote.open)
		return 0;
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends))
		return hf_fail_errno(error, "cannot make a socket");
	ret = spawn(arguments, ends[1], &pid, error);
	close(ends[1]);
	if (!ret && await_greeting(ends[0]))
		return start_thread(ends[0], error);
	close(ends[0]);
	return ret ? ret : explain_failed_login(hf_option(arguments, HF_OPTION_HOST), pid, error);
}

const char *hf_remote_target(void)
{
	return HF_ASSERT(remote.open) && strcmp(remote.target, HF_TARGET) ? remote.target : NULL;
}

int hf_remote_connect(int timeout_s, struct hf_error *error)
{
	int ends[2], ret;

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends))
		return hf_fail_errno(error, "cannot make a socket");
	if (!hf_state_set_timeout(ends[0], timeout_s) &&
	    write(remote.submit_fd, &ends[1], sizeof(ends[1])) == sizeof(ends[1]))
		return ends[0];
	ret = hf_fail_errno(error, "cannot make a connection through ssh");
	close(ends[0]);
	close(ends[1]);
	return ret;
}
