// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* holdfastd: the controller's process. Its main thread does everything but scan. */
#include <fcntl.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/macros.h"
#include "base/socket/state.h"
#include "daemon/hardware_watchdog.h"
#include "daemon/systemd.h"
#include "runtime/change/change.h"
#include "runtime/standby/pairing.h"
#include "runtime/store_blocks.h"
#include "runtime/watch/subscription.h"
#include "services/control/server.h"

#define EXIT_USAGE    2
#define DRIVER_FDS_AT (HF_SERVER_FDS + 3)

struct options {
	const char *state;
	const char *config;
	const char *device;
	const char *application;
	bool cold;
	bool stopped;
};

struct daemon {
	struct hf_settings settings;
	struct hf_controller controller;
	struct hf_server server;
	struct hf_courier courier;
	struct hf_dog dog;
	struct hf_manager manager;
	int signal_fd;
};

static const char usage[] =
	"usage: holdfastd [OPTION]... [APPLICATION]\n"
	"Be the controller, with APPLICATION or else the one last loaded.\n"
	"\n"
	"  --state DIR            the controller's folder (default: $HOLDFAST_STATE)\n"
	"  --config FILE          the settings (default: with no APPLICATION, the stored ones)\n"
	"  --device kernel|soft   (default: the module if it is loaded)\n"
	"  --cold                 discard the retained data\n"
	"  --stopped              come up without starting the tasks\n";

/* Returns an exit status, or -1 to go on. */
static int parse_options(int argc, char **argv, struct options *options)
{
	static const struct option known[] = {
		{ "state", required_argument, NULL, 's' },
		{ "config", required_argument, NULL, 'c' },
		{ "device", required_argument, NULL, 'd' },
		{ "cold", no_argument, NULL, 'C' },
		{ "stopped", no_argument, NULL, 'S' },
		{ "help", no_argument, NULL, 'h' },
		{ 0 },
	};
	int option;

	while ((option = getopt_long(argc, argv, "h", known, NULL)) != -1) {
		if (option == 's') {
			options->state = optarg;
		} else if (option == 'c') {
			options->config = optarg;
		} else if (option == 'd' &&
			   (!strcmp(optarg, "kernel") || !strcmp(optarg, "soft"))) {
			options->device = optarg;
		} else if (option == 'C') {
			options->cold = true;
		} else if (option == 'S') {
			options->stopped = true;
		} else {
			fputs(usage, option == 'h' ? stdout : stderr);
			return option == 'h' ? EXIT_SUCCESS : EXIT_USAGE;
		}
	}
	options->application = argv[optind];
	if (argc - optind <= 1)
		return -1;
	fputs(usage, stderr);
	return EXIT_USAGE;
}

/* The lock lasts as long as the process. */
static int claim_directory(const char *directory, struct hf_error *error)
{
	int err = hf_directory_create(directory, error), fd;

	if (err)
		return err;
	fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0)
		return hf_fail_errno(error, "cannot open %s", directory);
	if (!flock(fd, LOCK_EX | LOCK_NB))
		return 0;
	err = errno == EWOULDBLOCK ?
		      hf_fail(error, -EBUSY, "a controller is already running in %s", directory) :
		      hf_fail_errno(error, "cannot lock %s", directory);
	close(fd);
	return err;
}

/* Before any thread is made, so that all inherit the mask. */
static int take_signals(struct daemon *daemon, struct hf_error *error)
{
	static const int taken[] = { SIGTERM, SIGINT, SIGHUP, SIGPWR };
	sigset_t signals;

	sigemptyset(&signals);
	for (size_t i = 0; i < HF_COUNT(taken); i++) {
		struct sigaction inherited;

		/* nohup has asked for the terminal's end not to count. */
		sigaction(taken[i], NULL, &inherited);
		if (taken[i] != SIGHUP || inherited.sa_handler != SIG_IGN)
			sigaddset(&signals, taken[i]);
	}
	sigprocmask(SIG_BLOCK, &signals, NULL);
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	daemon->signal_fd = signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
	return daemon->signal_fd < 0 ? hf_fail_errno(error, "cannot take signals") : 0;
}

static bool is_told_to_end(struct daemon *daemon)
{
	struct signalfd_siginfo info;

	while (read(daemon->signal_fd, &info, sizeof(info)) == sizeof(info)) {
		if (info.ssi_signo != SIGPWR)
			return true;
		if (hf_dev_power_dip(daemon->controller.dev))
			fputs("holdfastd: SIGPWR is ignored: the module has its own power-fail line\n",
			      stderr);
	}
	return false;
}

static int64_t earlier(int64_t a, int64_t b)
{
	return MIN(a, b);
}

/* Returns when to come back, should no event arrive. */
static int64_t attend_store(struct hf_controller *controller)
{
	int64_t until = hf_controller_watch_checkpoints(controller);

	if (hf_shelf_tidy(&controller->shelf, false))
		until = earlier(until, hf_now() + HF_ERRAND_POLL_NS);
	return earlier(until, hf_log_attend(&controller->log));
}

static int serve(struct daemon *daemon, struct hf_error *error)
{
	struct hf_controller *controller = &daemon->controller;
	struct pollfd fds[DRIVER_FDS_AT + HF_DRIVERS_MAX] = {
		[HF_SERVER_FDS] = { daemon->signal_fd, POLLIN, 0 },
		{ hf_dev_event_fd(controller->dev), POLLIN, 0 },
		{ controller->event_fd, POLLIN, 0 },
	};

	while (!is_told_to_end(daemon)) {
		int64_t until, look, trial, pair;
		eventfd_t wakes;
		int err;

		/* Here alone, and before all that it may be for, so that no wake-up is lost. */
		eventfd_read(controller->event_fd, &wakes);
		pair = hf_standby_attend(controller);
		err = hf_controller_attend(controller, error);
		if (err)
			return err;
		hf_dog_feed(&daemon->dog);
		hf_manager_feed(&daemon->manager);
		hf_controller_serve_drivers(controller);
		hf_server_attend(&daemon->server, controller);
		trial = hf_change_attend(controller);
		until = earlier(hf_server_watch(&daemon->server, fds), daemon->manager.next);
		until = earlier(earlier(until, daemon->dog.next), attend_store(controller));
		until = earlier(earlier(until, trial), hf_watchers_attend(controller));
		look = hf_courier_attend(&daemon->courier, controller);
		until = earlier(earlier(until, look), pair);
		until = earlier(until, hf_drivers_attend(&controller->drivers, &controller->io,
							 fds + DRIVER_FDS_AT));
		if (poll(fds, HF_COUNT(fds), hf_poll_timeout(until)) < 0 && errno != EINTR)
			return hf_fail_errno(error, "cannot wait for requests");
		hf_server_serve(&daemon->server, controller, fds);
	}
	return 0;
}

/* Takes over @app. */
static int control(struct daemon *daemon, const struct options *options, const char *directory,
		   struct hf_app *app, struct hf_error *error)
{
	const struct hf_settings *settings = &daemon->settings;
	const struct hf_controller_options opening = {
		.directory = directory,
		.device = options->device,
		.stored_settings = !options->config && !app,
	};
	const struct hf_driver_context context = { &daemon->controller.io, settings,
						   &daemon->controller };
	int err = hf_controller_open(&daemon->controller, &daemon->settings, &opening, error);

	if (!err)
		err = hf_standby_open(&daemon->controller, error);
	if (!err)
		err = hf_drivers_open(&daemon->controller.drivers, &context, error);
	if (!err)
		err = hf_dog_open(&daemon->dog, settings->hardware_watchdog,
				  settings->hardware_watchdog_timeout, error);
	if (err) {
		hf_app_free(app);
		hf_controller_close(&daemon->controller);
		return err;
	}

	/* Clients that connect meanwhile wait, and are answered by a controller that is up. */
	err = hf_server_open(&daemon->server, directory, settings, error);
	if (err)
		hf_app_free(app);
	else
		err = hf_controller_boot(&daemon->controller, app, options->cold, options->stopped,
					 error);
	if (!err)
		err = hf_standby_start(&daemon->controller, error);
	if (!err) {
		hf_manager_open(&daemon->manager);
		err = serve(daemon, error);
		hf_manager_close(&daemon->manager);
	}
	hf_server_close(&daemon->server);
	hf_courier_close(&daemon->courier);
	hf_controller_close(&daemon->controller);
	hf_dog_close(&daemon->dog);
	return err;
}

int main(int argc, char **argv)
{
	/* Static, since a task that is held up may still use it while the process ends. */
	static struct daemon daemon;
	struct options options = { 0 };
	int status = parse_options(argc, argv, &options), err;
	struct hf_app *app = NULL;
	char *directory = NULL;
	struct hf_error error;

	if (status >= 0)
		return status;
	err = hf_settings_read(&daemon.settings, options.config, &error);
	if (!err)
		err = take_signals(&daemon, &error);
	if (!err)
		err = hf_state_directory(options.state, &directory, &error);
	if (!err)
		err = claim_directory(directory, &error);
	/* Those who may reach the socket must not get at the files beside it. */
	umask(S_IRWXG | S_IRWXO);
	if (!err && options.application)
		err = hf_app_read(options.application, &app, &error);
	if (!err)
		err = control(&daemon, &options, directory, app, &error);
	if (err)
		fprintf(stderr, "holdfastd: %s\n", error.text);
	free(directory);
	hf_settings_free(&daemon.settings);
	return err ? EXIT_FAILURE : EXIT_SUCCESS;
}
