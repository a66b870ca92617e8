// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tests of who may use the device (owners, observers and children), and of unbinding under them. */
#include <fcntl.h>
#include <pthread.h>

#include "fixture.h"

#define EXPECT_ONLY_OBSERVES(rig)                                                             \
	do {                                                                                  \
		EXPECT_EQ(HF_STATE_RUN, rig_status(rig).state);                               \
		EXPECT_EQ(-EPERM, rig_begin(rig, FAST));                                      \
		EXPECT_EQ(-EPERM, rig_write(rig, 0, 1));                                      \
		EXPECT_EQ(-EPERM, rig_recover(rig));                                          \
		EXPECT_EQ(-EPERM, rig_load(rig));                                             \
		EXPECT_EQ(-EPERM, rig_attach(rig, FAST));                                     \
		EXPECT_EQ(-EPERM, rig_stop(rig));                                             \
		EXPECT_EQ(MAP_FAILED, mmap(NULL, PAGE, PROT_READ, MAP_SHARED, (rig)->fd, 0)); \
	} while (0)

TEST_F(plc, there_is_one_owner_and_any_number_of_observers)
{
	static struct rig other;

	OK(rig_run(RIG));
	EXPECT_EQ(-EBUSY, rig_open(&other));
	EXPECT_EQ(-1, open(DEVICE, O_WRONLY));
	other.fd = open(DEVICE, O_RDONLY);
	EXPECT_ONLY_OBSERVES(&other);
	rig_close(&other);
	OK(rig_scan(RIG, FAST, 0, 1));
}

TEST_F(plc, a_child_has_no_view_and_its_exit_changes_nothing)
{
	int status;

	OK(rig_run(RIG));
	OK(rig_scan(RIG, FAST, 0, 1));
	if (!fork()) {
		EXPECT_EQ(SIGSEGV, probe(RIG->view[FAST], false));
		EXPECT_ONLY_OBSERVES(RIG);
		_exit(!_metadata->passed);
	}
	ASSERT_LT(0, wait(&status));
	EXPECT_EQ(0, status);
	OK(rig_scan(RIG, FAST, 0, 2));
	EXPECT_EQ(2, rig_saved(RIG, 0));
}

TEST_F(plc, a_mapping_from_before_a_load_is_dead)
{
	struct hf_load next = RIG->load;

	OK(rig_run(RIG));
	OK(rig_scan(RIG, FAST, 0, 1));
	OK(rig_stop(RIG));
	OK(rig_call(RIG, HF_IOC_LOAD, &next));
	OK(rig_start(RIG, 60 * SECOND));
	EXPECT_EQ(SIGBUS, probe(&RIG->view[FAST][0], true));
	EXPECT_EQ(SIGBUS, probe(&RIG->view[FAST][AT(1, 0)], false));
	EXPECT_EQ(-ESTALE, rig_begin(RIG, FAST));
}

TEST_F(plc, a_mapping_keeps_the_device_owned)
{
	OK(rig_run(RIG));
	OK(close(RIG->fd));
	RIG->fd = -1;
	EXPECT_EQ(0, probe(RIG->view[FAST], true));
	EXPECT_EQ(-1, open(DEVICE, O_RDWR));
	rig_close(RIG);
	OK(rig_open(RIG));
}

/* Returns the process id of an owner that has committed 1, written 2, and stopped itself. */
static pid_t halt_in_mid_scan(struct rig *rig, uint64_t program_ns, bool with_child)
{
	pid_t pid = fork();
	int status;

	if (pid)
		return waitpid(pid, &status, WUNTRACED) == pid && WIFSTOPPED(status) ? pid : -1;
	if (rig_open(rig))
		_exit(1);
	rig->tasks[SLOW].program_ns = program_ns;
	if (rig_run(rig) || rig_attach(rig, SLOW) || rig_scan(rig, FAST, AT(SHARED, 0), 1) ||
	    wait_line(OUTPUT_ENABLE, 1) || rig_begin(rig, SLOW))
		_exit(1);
	rig->view[SLOW][AT(SHARED, 0)] = 2;
	if (with_child && !fork()) {
		/*
		 * The child keeps the file open until the outputs are off, or for longer than a
		 * test waits.
		 */
		for (int i = 0; i < 2 && wait_line(OUTPUT_ENABLE, 0); i++)
			;
		_exit(0);
	}
	raise(SIGSTOP);
	_exit(1);
}

static int end(pid_t pid)
{
	return pid > 0 && !kill(pid, SIGKILL) && waitpid(pid, NULL, 0) == pid ? 0 : -ECHILD;
}

TEST_F(plc, an_owner_killed_in_mid_scan_leaves_outputs_off_and_a_whole_scan)
{
	for (int with_child = 0; with_child < 2; with_child++) {
		rig_close(RIG);
		OK(end(halt_in_mid_scan(RIG, 60 * SECOND, with_child)));
		OK(wait_line(OUTPUT_ENABLE, 0));
		while (rig_open(RIG) == -EBUSY)
			pause_for(MS);
		EXPECT_STATE(HF_STATE_FAULT, HF_CAUSE_OWNER_GONE, HF_NO_TASK);
		OK(rig_recover(RIG));
		EXPECT_EQ(1, RIG->kept[AT(2, 0)]);
	}
}

TEST_F(plc, an_owner_stopped_in_mid_scan_loses_the_outputs)
{
	pid_t owner;

	rig_close(RIG);
	owner = halt_in_mid_scan(RIG, 20 * MS, false);
	EXPECT_EQ(0, wait_line(OUTPUT_ENABLE, 0));
	OK(end(owner));
	OK(rig_open(RIG));
	EXPECT_STATE(HF_STATE_FAULT, HF_CAUSE_OVERRUN, SLOW);
}

static void *keep_scanning(void *rig)
{
	intptr_t err = 0;

	for (uint64_t scan = 1; !err; scan++)
		err = rig_scan(rig, FAST, AT(1, 0), scan);
	return (void *)err;
}

TEST_F(plc, unbinding_under_a_running_task_is_survived)
{
	struct hf_info info;
	pthread_t task;
	uint64_t scans;
	void *result;

	OK(rig_run(RIG));
	OK(pthread_create(&task, NULL, keep_scanning, RIG));
	while ((scans = rig_counters(RIG, FAST).scans) < 100)
		pause_for(MS);
	EXPECT_EQ(-EWOULDBLOCK, unload_module());
	OK(unbind_driver());
	EXPECT_FALSE(line_level(OUTPUT_ENABLE));
	EXPECT_TRUE(line_level(POWER_HOLD));
	OK(pthread_join(task, &result));
	EXPECT_EQ(-ENODEV, rig_call(RIG, HF_IOC_INFO, &info));
	EXPECT_EQ(0, probe(&RIG->view[FAST][AT(4, 0)], true));
	EXPECT_EQ(-1, access(DEVICE, F_OK));
	EXPECT_EQ(-EWOULDBLOCK, unload_module());
	EXPECT_EQ(-EBUSY, bind_driver());

	rig_close(RIG);
	OK(bind_driver());
	OK(rig_open(RIG));
	EXPECT_EQ(HF_CAUSE_UNBOUND, rig_status(RIG).record.cause);
	OK(rig_recover(RIG));
	EXPECT_LE(scans, RIG->kept[0]);
	OK(rig_run(RIG));
}

#ifdef HAS_DEVICE_TREE
TEST(the_device_tree_outranks_parameters)
{
	OK(unload_module());
	OK(load_module("pram_size=1"));
	EXPECT_TRUE(logged("the parameters are ignored"));
}
#endif

TEST_HARNESS_MAIN
