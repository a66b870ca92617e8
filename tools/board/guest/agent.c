// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Process 1 of the emulated board: runs shell commands for the host, over a virtio serial port.
 * tools/board/agent.py is the other end, and describes the frames.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/random.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/personality.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define MAX_JOBS    64
#define MAX_PAYLOAD 16384

enum frame_type {
	FRAME_READY,
	FRAME_STDOUT,
	FRAME_STDERR,
	FRAME_EXIT,
	FRAME_INPUT,
	FRAME_RUN,
	FRAME_SIGNAL,
	FRAME_WAKE,
};

struct header {
	uint32_t type;
	uint32_t job;
	uint32_t value;
	uint32_t length;
};

struct frame {
	struct header header;
	char payload[MAX_PAYLOAD + 1];
};

/* A job lasts until its shell has ended and its children have closed both streams. */
struct job {
	uint32_t id;
	pid_t group;
	bool running;
	int stream[2];
};

struct agent {
	int port;
	int input;
	int children;
	struct job jobs[MAX_JOBS];
};

static void read_all(int fd, void *data, size_t length)
{
	for (size_t done = 0; done < length;) {
		ssize_t count = read(fd, (char *)data + done, length - done);

		if (count <= 0)
			err(1, "read");
		done += count;
	}
}

static void write_all(int fd, const void *data, size_t length)
{
	for (size_t done = 0; done < length;) {
		ssize_t count = write(fd, (const char *)data + done, length - done);

		if (count <= 0)
			err(1, "write");
		done += count;
	}
}

static void notify(struct agent *agent, enum frame_type type, uint32_t job, uint32_t value)
{
	struct header header = { .type = type, .job = job, .value = value };

	write_all(agent->port, &header, sizeof(header));
}

static int new_input(void)
{
	int fd = memfd_create("input", MFD_CLOEXEC);

	if (fd < 0)
		err(1, "memfd_create");
	return fd;
}

static bool job_in_use(const struct job *job)
{
	return job->running || job->stream[0] >= 0 || job->stream[1] >= 0;
}

static void exec_shell(const char *command, int in, int out, int error)
{
	sigset_t none;

	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	setsid();
	lseek(in, 0, SEEK_SET);
	dup2(in, STDIN_FILENO);
	dup2(out, STDOUT_FILENO);
	dup2(error, STDERR_FILENO);
	execl("/bin/sh", "sh", "-c", command, NULL);
	err(127, "/bin/sh");
}

static void start_job(struct agent *agent, uint32_t id, const char *command, bool fixed_addresses)
{
	struct job *job = agent->jobs;
	int out[2], error[2];
	pid_t pid;

	while (job_in_use(job))
		if (++job == agent->jobs + MAX_JOBS)
			errx(1, "more than %d commands at once", MAX_JOBS);

	if (pipe2(out, O_CLOEXEC) || pipe2(error, O_CLOEXEC))
		err(1, "pipe");
	pid = fork();
	if (pid < 0)
		err(1, "fork");
	if (!pid) {
		if (fixed_addresses)
			personality(ADDR_NO_RANDOMIZE);
		exec_shell(command, agent->input, out[1], error[1]);
	}

	close(out[1]);
	close(error[1]);
	close(agent->input);
	agent->input = new_input();
	*job = (struct job){
		.id = id, .group = pid, .running = true, .stream = { out[0], error[0] }
	};
}

static void signal_job(struct agent *agent, uint32_t id, int number)
{
	for (struct job *job = agent->jobs; job < agent->jobs + MAX_JOBS; job++) {
		/* A shell that has only just been forked has no process group yet. */
		if (job_in_use(job) && job->id == id && kill(-job->group, number) && job->running)
			kill(job->group, number);
	}
}

/* Boards that resume from one snapshot must not share its date or its random numbers. */
static void wake(struct agent *agent, const struct frame *frame)
{
	int random = open("/dev/urandom", O_WRONLY | O_CLOEXEC);
	struct timespec now;

	if (random < 0)
		err(1, "/dev/urandom");
	write_all(random, frame->payload, frame->header.length);
	if (ioctl(random, RNDRESEEDCRNG))
		err(1, "RNDRESEEDCRNG");
	close(random);

	memcpy(&now, frame->payload, sizeof(now));
	if (clock_settime(CLOCK_REALTIME, &now))
		err(1, "clock_settime");
	notify(agent, FRAME_READY, 0, 0);
}

static void serve(struct agent *agent)
{
	struct frame frame;
	struct header *header = &frame.header;

	read_all(agent->port, header, sizeof(*header));
	if (header->length > MAX_PAYLOAD)
		errx(1, "a frame of %u bytes is too long", header->length);
	read_all(agent->port, frame.payload, header->length);
	frame.payload[header->length] = '\0';

	switch (header->type) {
	case FRAME_INPUT:
		write_all(agent->input, frame.payload, header->length);
		break;
	case FRAME_RUN:
		start_job(agent, header->job, frame.payload, header->value);
		break;
	case FRAME_SIGNAL:
		signal_job(agent, header->job, (int)header->value);
		break;
	case FRAME_WAKE:
		wake(agent, &frame);
		break;
	default:
		errx(1, "unknown frame type %u", header->type);
	}
}

/* Send what is in the pipe now, and no more: a child may go on writing for ever. */
static int forward(struct agent *agent, struct job *job, int stream)
{
	struct frame frame;
	int waiting;

	if (job->stream[stream] < 0 || ioctl(job->stream[stream], FIONREAD, &waiting))
		return 0;

	for (int left = waiting; left > 0; left -= MAX_PAYLOAD) {
		frame.header = (struct header){ .type = FRAME_STDOUT + stream,
						.job = job->id,
						.length = left < MAX_PAYLOAD ? left : MAX_PAYLOAD };
		read_all(job->stream[stream], frame.payload, frame.header.length);
		write_all(agent->port, &frame, sizeof(frame.header) + frame.header.length);
	}
	return waiting;
}

static void reap(struct agent *agent)
{
	struct signalfd_siginfo info;
	int status;
	pid_t pid;

	read_all(agent->children, &info, sizeof(info));
	while ((pid = waitpid(-1, &status, WNOHANG)) > 0) {
		for (struct job *job = agent->jobs; job < agent->jobs + MAX_JOBS; job++) {
			if (!job->running || job->group != pid)
				continue;
			job->running = false;
			forward(agent, job, 0);
			forward(agent, job, 1);
			notify(agent, FRAME_EXIT, job->id,
			       WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status));
		}
	}
}

static void step(struct agent *agent)
{
	struct pollfd fds[2 + 2 * MAX_JOBS] = { { .fd = agent->port, .events = POLLIN },
						{ .fd = agent->children, .events = POLLIN } };
	struct pollfd *streams = fds + 2;

	for (int i = 0; i < 2 * MAX_JOBS; i++) {
		streams[i].fd = agent->jobs[i / 2].stream[i % 2];
		streams[i].events = POLLIN;
	}
	if (poll(fds, sizeof(fds) / sizeof(*fds), -1) < 0)
		err(1, "poll");

	for (int i = 0; i < 2 * MAX_JOBS; i++) {
		struct job *job = &agent->jobs[i / 2];

		if (streams[i].revents && !forward(agent, job, i % 2)) {
			close(job->stream[i % 2]);
			job->stream[i % 2] = -1;
		}
	}
	if (fds[1].revents)
		reap(agent);
	if (fds[0].revents)
		serve(agent);
}

int main(int argc, char **argv)
{
	struct agent agent = { .input = new_input() };
	sigset_t child;

	if (argc != 2)
		errx(2, "usage: agent PORT");
	for (int i = 0; i < MAX_JOBS; i++)
		agent.jobs[i] = (struct job){ .stream = { -1, -1 } };

	sigemptyset(&child);
	sigaddset(&child, SIGCHLD);
	sigprocmask(SIG_BLOCK, &child, NULL);
	agent.children = signalfd(-1, &child, SFD_CLOEXEC);
	if (agent.children < 0)
		err(1, "signalfd");
	/* The driver makes the node a moment before the port can be opened. */
	while ((agent.port = open(argv[1], O_RDWR | O_CLOEXEC)) < 0 && errno == ENXIO)
		usleep(1000);
	if (agent.port < 0)
		err(1, "%s", argv[1]);

	notify(&agent, FRAME_READY, 0, 0);
	for (;;)
		step(&agent);
}
