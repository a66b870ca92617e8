// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Events and counters over generic netlink, read with libnl.
 *
 * Board: repeatable=True cpus=1
 */
#include <linux/holdfast_netlink.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>
#include <poll.h>
#include <pthread.h>
#include <time.h>

#include "fixture.h"
#include "requests.h"

struct message {
	uint64_t top[HF_A_MAX + 1];
	uint64_t counters[TASKS][HF_A_COUNTER_MAX + 1];
};

static uint64_t number(struct nlattr *attribute)
{
	return nla_len(attribute) == 8 ? nla_get_u64(attribute) :
	       nla_len(attribute) == 4 ? nla_get_u32(attribute) :
					 0;
}

static int parse(struct nl_msg *raw, void *context)
{
	struct genlmsghdr *header = genlmsg_hdr(nlmsg_hdr(raw));
	struct nlattr *attribute = genlmsg_attrdata(header, 0), *counter;
	int left = genlmsg_attrlen(header, 0), inner, task = 0;
	struct message *message = context;

	for (; nla_ok(attribute, left); attribute = nla_next(attribute, &left)) {
		message->top[nla_type(attribute)] = number(attribute);
		if (nla_type(attribute) != HF_A_COUNTERS || task == TASKS)
			continue;
		nla_for_each_nested(counter, attribute, inner)
			message->counters[task][nla_type(counter)] = number(counter);
		task++;
	}
	return NL_OK;
}

/* What earlier tests left behind is sent before this subscribes. */
static struct nl_sock *connect_socket(bool events)
{
	struct nl_sock *socket = nl_socket_alloc();

	pause_for(10 * MS);
	if (!socket || genl_connect(socket) ||
	    (events && nl_socket_add_membership(socket, genl_ctrl_resolve_grp(socket, HF_GENL_NAME,
									      HF_GENL_EVENTS))))
		abort();
	nl_socket_disable_seq_check(socket);
	return socket;
}

/* Returns 0 or a negative error of libnl's. */
static int receive(struct nl_sock *socket, struct message *message)
{
	struct pollfd readable = { .fd = nl_socket_get_fd(socket), .events = POLLIN };

	memset(message, 0, sizeof(*message));
	nl_socket_modify_cb(socket, NL_CB_VALID, NL_CB_CUSTOM, parse, message);
	return poll(&readable, 1, 2000) == 1 ? nl_recvmsgs_default(socket) : -NLE_AGAIN;
}

static int ask(int command, int attribute, struct message *reply)
{
	struct nl_sock *socket = connect_socket(false);
	struct nl_msg *request = nlmsg_alloc();
	int err;

	genlmsg_put(request, NL_AUTO_PORT, NL_AUTO_SEQ, genl_ctrl_resolve(socket, HF_GENL_NAME), 0,
		    0, command, HF_GENL_VERSION);
	if (attribute)
		nla_put_u32(request, attribute, 0);
	nl_send_auto(socket, request);
	err = receive(socket, reply);
	nlmsg_free(request);
	nl_socket_free(socket);
	return err;
}

TEST_F(plc, anybody_may_read_the_counters)
{
	struct hf_scan_args args = { .task = SLOW, .missed = 7 };
	struct message reply;
	uint64_t *slow = reply.counters[SLOW];

	OK(rig_run(RIG));
	args.generation = RIG->load.generation;
	OK(rig_call(RIG, HF_IOC_BEGIN, &args));
	for (int word = 0; word < 5; word++)
		RIG->view[SLOW][AT(9 + word % 2, word)] = 0;
	OK(rig_commit(RIG, SLOW));
	OK(rig_idle(RIG, SLOW, 2));
	OK(setuid(65534));

	OK(ask(HF_CMD_GET_STATUS, 0, &reply));
	EXPECT_EQ(HF_STATE_RUN, reply.top[HF_A_STATE]);
	EXPECT_EQ(HF_CAUSE_RUNNING, reply.top[HF_A_CAUSE]);
	EXPECT_EQ(HF_NO_TASK, reply.top[HF_A_TASK]);
	EXPECT_EQ(rig_status(RIG).commits, reply.top[HF_A_COMMITS]);
	EXPECT_EQ(0, reply.counters[FAST][HF_A_COUNTER_SCANS]);
	EXPECT_EQ(SLOW, slow[HF_A_COUNTER_TASK]);
	EXPECT_EQ(3, slow[HF_A_COUNTER_SCANS]);
	EXPECT_EQ(7, slow[HF_A_COUNTER_MISSED]);
	EXPECT_EQ(2, slow[HF_A_COUNTER_WRITE_FAULTS]);
	EXPECT_EQ(6, slow[HF_A_COUNTER_PAGES_COMPARED]);
	EXPECT_EQ(5, slow[HF_A_COUNTER_WORDS_CHANGED]);
}

TEST(bad_requests_are_refused)
{
	struct message reply;

	EXPECT_EQ(-NLE_INVAL, ask(HF_CMD_GET_STATUS, HF_A_STATE, &reply));
	EXPECT_EQ(-NLE_OPNOTSUPP, ask(HF_CMD_EVENT, 0, &reply));
	OK(unbind_driver());
	EXPECT_EQ(-NLE_NODEV, ask(HF_CMD_GET_STATUS, 0, &reply));
	OK(bind_driver());
}

TEST_F(plc, events_tell_the_story_in_order)
{
	static const uint32_t expected[][4] = {
		{ HF_EVENT_STATE, HF_STATE_RUN, HF_CAUSE_RUNNING, HF_NO_TASK },
		{ HF_EVENT_OVERRUN, HF_STATE_RUN, HF_CAUSE_RUNNING, SLOW },
		{ HF_EVENT_STATE, HF_STATE_STOPPING, HF_CAUSE_COMMAND, HF_NO_TASK },
		{ HF_EVENT_FORCED_STOP, HF_STATE_STOPPING, HF_CAUSE_COMMAND, SLOW },
		{ HF_EVENT_STATE, HF_STATE_STOP, HF_CAUSE_COMMAND, HF_NO_TASK },
	};
	struct nl_sock *socket;
	struct message event;
	uint64_t first = 0;

	RIG->tasks[SLOW].program_ns = 10 * MS;
	OK(rig_load(RIG));
	socket = connect_socket(true);
	OK(rig_start(RIG, SECOND));
	OK(rig_begin(RIG, SLOW));
	pause_for(15 * MS);
	OK(rig_stop(RIG));
	for (int i = 0; i < 5; i++) {
		OK(receive(socket, &event));
		first = first ?: event.top[HF_A_SERIAL];
		EXPECT_EQ(first + i, event.top[HF_A_SERIAL]);
		EXPECT_EQ(expected[i][0], event.top[HF_A_EVENT]);
		EXPECT_EQ(expected[i][1], event.top[HF_A_STATE]);
		EXPECT_EQ(expected[i][2], event.top[HF_A_CAUSE]);
		EXPECT_EQ(expected[i][3], event.top[HF_A_TASK]);
		EXPECT_GE(1, llabs(time(NULL) - (time_t)(event.top[HF_A_DATE] / SECOND)));
	}
	EXPECT_EQ(-NLE_AGAIN, receive(socket, &event));
}

TEST_F(plc, an_event_says_that_a_request_can_be_collected)
{
	struct nl_sock *socket = connect_socket(true);
	struct hf_store_result result = { .ticket = store_submit(RIG, HF_STORE_PUT, 0, "a", 9) };
	struct message event;

	OK(receive(socket, &event));
	EXPECT_EQ(HF_EVENT_STORE, event.top[HF_A_EVENT]);
	OK(rig_call(RIG, HF_IOC_STORE_COLLECT, &result));
	EXPECT_EQ(0, result.error);
}

static void *run_away(void *unused __attribute__((unused)))
{
	set_priority(80);
	spin_for(20 * MS);
	return NULL;
}

/* The daemon must hear of a fault in time to put remote outputs in their safe state. */
TEST_F(plc, a_runaway_task_does_not_hold_up_events)
{
	struct nl_sock *socket;
	struct message event;
	pthread_t runaway;
	uint64_t start;

	RIG->tasks[FAST].commit_ns = 2 * MS;
	OK(rig_run(RIG));
	socket = connect_socket(true);
	OK(set_priority(90));
	OK(pthread_create(&runaway, NULL, run_away, NULL));
	OK(rig_begin(RIG, FAST));
	start = now();
	OK(rig_step(RIG, HF_IOC_COMMIT, FAST, 0));
	OK(receive(socket, &event));
	EXPECT_GE(start + 3 * MS, now());
	EXPECT_EQ(HF_CAUSE_COMMIT_OVERRUN, event.top[HF_A_CAUSE]);
}

TEST_HARNESS_MAIN
