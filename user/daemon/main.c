// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * holdfastd, the controller's process. This file reads the options, opens the controller and the
 * control socket, and runs the main loop, which serves commands and commits clients' writes. The
 * tasks, the drivers, the pair, the Modbus server and MQTT have threads of their own.
 */
#include <fcntl.h>
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/macros.h"
#include "base/socket/state.h"
#include "daemon/hardware_watchdog.h"
#include "daemon/systemd.h"
#include "io/drivers.h"
#include "io/gpio/gpio.h"
#include "io/modbus_client/driver.h"
#include "pair/settings.h"
#include "services/control/server.h"
#include "services/modbus_server/server.h"
#include "services/mqtt/mqtt.h"
#include "services/web/web.h"

#define EXIT_USAGE 2

/* These are all the drivers and services, besides the control socket. */
static const struct hf_driver_ops *const drivers[] = {
	&hf_modbus_server_service, &hf_modbus_client_driver, &hf_mqtt_service,
	&hf_gpio_driver,	   &hf_web_service,	     NULL,
};

_Static_assert(HF_COUNT(drivers) <= MIN(HF_DRIVERS_MAX, HF_SECTION_LISTS_MAX), "each has a place");

struct options {
	const char *state;
	const char *config;
	const char *device;
	const char *application;
	bool cold;
	bool stopped;
};

struct daemon {
	const struct hf_section *sections[HF_COUNT(drivers) + 1];
	struct hf_settings settings;
	struct hf_loop loop;
	struct hf_source signals;
	struct hf_controller *controller;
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

/* Makes sure that this is the only controller in @directory, for as long as the process lasts. */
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

static int64_t handle_signals(void *context)
{
	struct daemon *daemon = context;
	struct signalfd_siginfo info;

	while (!daemon->loop.stopped &&
	       read(daemon->signals.fd, &info, sizeof(info)) == sizeof(info)) {
		if (info.ssi_signo != SIGPWR)
			daemon->loop.stopped = true;
		else if (hf_dev_power_dip(hf_controller_storage(daemon->controller)->dev))
			fputs("holdfastd: SIGPWR is ignored: the module has its own power-fail line\n",
			      stderr);
	}
	return HF_FOREVER;
}

/* This comes before any thread is made, so that all of them inherit the mask. */
static int take_signals(struct daemon *daemon, struct hf_error *error)
{
	static const int taken[] = { SIGTERM, SIGINT, SIGHUP, SIGPWR };
	sigset_t signals;

	sigemptyset(&signals);
	for (size_t i = 0; i < HF_COUNT(taken); i++) {
		struct sigaction inherited;

		/* If nohup has made SIGHUP ignored, it stays so. */
		sigaction(taken[i], NULL, &inherited);
		if (taken[i] != SIGHUP || inherited.sa_handler != SIG_IGN)
			sigaddset(&signals, taken[i]);
	}
	sigprocmask(SIG_BLOCK, &signals, NULL);
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	hf_loop_add(&daemon->loop, &daemon->signals, HF_EVERY_TURN,
		    signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK), handle_signals, daemon);
	return daemon->signals.fd < 0 ? hf_fail_errno(error, "cannot take signals") : 0;
}

static int read_settings(struct daemon *daemon, const char *path, struct hf_error *error)
{
	daemon->sections[0] = hf_pair_sections;
	for (size_t i = 0; drivers[i]; i++)
		daemon->sections[i + 1] = drivers[i]->sections;
	return hf_settings_read(&daemon->settings, daemon->sections, path, error);
}

/* Is the controller until a signal ends it. It takes over @app. */
static int run(struct daemon *daemon, const struct options *options, const char *directory,
	       struct hf_app *app, struct hf_error *error)
{
	const struct hf_controller_options opening = { directory, options->device,
						       !options->config && !app, drivers };
	struct hf_settings *settings = &daemon->settings;
	struct hf_hardware_watchdog watchdog = { 0 };
	struct hf_control_server *control = NULL;
	struct hf_systemd systemd;
	int err = hf_controller_open(settings, &opening, &daemon->loop, &daemon->controller, error);

	if (!err)
		err = hf_hardware_watchdog_open(&watchdog, settings->hardware_watchdog,
						settings->hardware_watchdog_timeout, &daemon->loop,
						error);
	/*
	 * Clients that connect during the boot wait, and are answered by a controller that is up.
	 */
	if (!err)
		err = hf_control_open(daemon->controller, directory, settings, &daemon->loop,
				      &control, error);
	if (err)
		hf_app_free(app);
	else
		err = hf_controller_boot(daemon->controller, app, options->cold, options->stopped,
					 error);
	if (!err) {
		hf_systemd_open(&systemd, &daemon->loop);
		err = hf_loop_run(&daemon->loop, error);
		hf_systemd_close(&systemd);
	}
	if (daemon->controller) {
		hf_control_stop(control);
		hf_controller_shut_down(daemon->controller);
		hf_control_free(control);
		hf_controller_free(daemon->controller);
	}
	hf_hardware_watchdog_close(&watchdog);
	return err;
}

int main(int argc, char **argv)
{
	/*
	 * This is static, since a thread that is held up may still use it while the process ends.
	 */
	static struct daemon daemon;
	struct options options = { 0 };
	int status = parse_options(argc, argv, &options), err;
	struct hf_app *app = NULL;
	char *directory = NULL;
	struct hf_error error;

	if (status >= 0)
		return status;
	err = read_settings(&daemon, options.config, &error);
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
		err = run(&daemon, &options, directory, app, &error);
	if (err)
		fprintf(stderr, "holdfastd: %s\n", error.text);
	free(directory);
	hf_settings_free(&daemon.settings);
	return err ? EXIT_FAILURE : EXIT_SUCCESS;
}
