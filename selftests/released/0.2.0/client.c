// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A client of the ABI as release 0.2.0 had it, built with the headers beside it.
 *
 *	client		makes the system calls itself, on /dev/holdfast
 *	client FOLDER	goes through libholdfast, to a soft device there
 */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "holdfast/device.h"

#define MINUTE	    60000000000ull
#define DESCRIPTION "two words"
#define KEPT	    64 /* the offset of the retained words */

#define expect(condition) check(condition, #condition, __LINE__)

struct client {
	int fd;
	struct hf_dev *dev;
	struct hf_task_view *view;
	struct hf_load load;
	uint64_t *words;
};

static void check(bool holds, const char *text, int line)
{
	if (holds)
		return;
	fprintf(stderr, "client.c:%d: %s does not hold\n", line, text);
	exit(1);
}

static int call(struct client *client, unsigned int command, void *argument)
{
	if (client->dev)
		return hf_dev_call(client->dev, command, argument);
	return ioctl(client->fd, command, argument) ? -errno : 0;
}

static void load(struct client *client, uint32_t size)
{
	struct hf_range all = { 0, size }, kept = { KEPT, 16 };
	struct hf_task_config task = { .name = "only",
				       .ranges = (uintptr_t)&all,
				       .range_count = 1,
				       .program_ns = MINUTE,
				       .commit_ns = MINUTE };
	uint64_t *image = calloc(1, size);

	expect(image);
	image[KEPT / 8] = 40;
	client->load = (struct hf_load){ .image = (uintptr_t)image,
					 .size = size,
					 .retained = (uintptr_t)&kept,
					 .retained_count = 1,
					 .description = (uintptr_t)DESCRIPTION,
					 .description_size = sizeof(DESCRIPTION),
					 .tasks = (uintptr_t)&task,
					 .task_count = 1 };
	expect(!call(client, HF_IOC_LOAD, &client->load));
	if (client->dev) {
		expect(!hf_view_open(client->dev, &client->load, 0, 0, &client->view));
		expect(!hf_view_attach(client->view, SIGRTMIN));
		client->words = (uint64_t *)hf_view_memory(client->view);
	} else {
		struct hf_attach attach = { .generation = client->load.generation,
					    .signal = SIGRTMIN };

		client->words = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, client->fd,
				     HF_VIEW_OFFSET(0));
		expect(client->words != MAP_FAILED);
		expect(!call(client, HF_IOC_ATTACH, &attach));
	}
	free(image);
}

static void scan(struct client *client, uint64_t add, bool commit)
{
	struct hf_scan_args args = { .generation = client->load.generation };

	expect(!(client->view ? hf_view_begin(client->view, 0, 0) :
				call(client, HF_IOC_BEGIN, &args)));
	client->words[KEPT / 8] += add;
	args.flags = commit ? HF_COMMIT_END : 0;
	if (!client->view)
		expect(!call(client, commit ? HF_IOC_COMMIT : HF_IOC_ROLLBACK, &args));
	else if (commit)
		expect(!hf_view_commit(client->view, 0, args.flags, NULL));
	else
		expect(!hf_view_rollback(client->view, 0));
}

static uint64_t access_word(struct client *client, unsigned int command, uint32_t offset,
			    uint64_t word, uint32_t flags)
{
	struct hf_range range = { offset, sizeof(word) };
	struct hf_access args = { .ranges = (uintptr_t)&range,
				  .range_count = 1,
				  .data = (uintptr_t)&word,
				  .flags = flags };

	expect(!call(client, command, &args));
	return word;
}

static void run(struct client *client)
{
	struct hf_control start = { .op = HF_CONTROL_START, .silence_ns = MINUTE };
	struct hf_control stop = { .op = HF_CONTROL_STOP, .cause = HF_CAUSE_COMMAND };
	struct hf_status status;

	expect(!call(client, HF_IOC_CONTROL, &start));
	scan(client, 1, true);
	scan(client, 1000, false);
	scan(client, 1, true);
	expect(access_word(client, HF_IOC_READ, KEPT, 0, 0) == 42);
	access_word(client, HF_IOC_WRITE, KEPT + 8, 7, HF_WRITE_INPUT);
	expect(!call(client, HF_IOC_STATUS, &status));
	expect(status.state == HF_STATE_RUN && status.task_count == 1);
	expect(status.tasks[0].scans == 2 && status.tasks[0].words_changed == 2);

	expect(!call(client, HF_IOC_CONTROL, &stop));
	do
		expect(!call(client, HF_IOC_STATUS, &status));
	while (status.state == HF_STATE_STOPPING && !usleep(1000));
	expect(status.state == HF_STATE_STOP && status.cause == HF_CAUSE_COMMAND);
}

static void recover(struct client *client)
{
	char description[sizeof(DESCRIPTION)] = "";
	uint64_t image[2] = { 0 };
	struct hf_recover args = { .description = (uintptr_t)description,
				   .description_size = sizeof(description),
				   .image = (uintptr_t)image,
				   .image_size = sizeof(image) };

	expect(!call(client, HF_IOC_RECOVER, &args));
	expect(args.state == HF_RETAINED_VALID && !strcmp(description, DESCRIPTION));
	expect(image[0] == 42 && image[1] == 7);
}

/* Returns the errno with which the request ended. */
static uint32_t store(struct client *client, enum hf_store_op op, char *data, uint32_t size)
{
	struct hf_store_request request = { .name = "client", .op = op, .size = size };
	struct hf_store_result result = { .flags = HF_COLLECT_WAIT };

	if (op == HF_STORE_PUT)
		request.data = (uintptr_t)data;
	else
		result.data = (uintptr_t)data;
	expect(!call(client, HF_IOC_STORE_SUBMIT, &request));
	result.ticket = request.ticket;
	expect(!call(client, HF_IOC_STORE_COLLECT, &result));
	return result.error;
}

static void use_store(struct client *client)
{
	char put[] = "an object", got[sizeof(put)] = "";
	struct hf_store_info info;

	expect(!call(client, HF_IOC_STORE_INFO, &info) && info.state == HF_STORE_READY);
	expect(!store(client, HF_STORE_PUT, put, sizeof(put)));
	expect(!store(client, HF_STORE_GET, got, sizeof(got)) && !strcmp(got, put));
	expect(!store(client, HF_STORE_REMOVE, NULL, 0));
	expect(store(client, HF_STORE_GET, got, sizeof(got)) == ENOENT);
}

int main(int argc, char **argv)
{
	struct client client = { .fd = -1 };
	struct hf_info info;

	if (argc > 1) {
		struct hf_soft_options options = { .directory = argv[1],
						   .size = 1 << 16,
						   .store_size = 1 << 20 };

		expect(!hf_dev_open_soft(&options, &client.dev));
	} else {
		client.fd = open(HF_DEVICE_PATH, O_RDWR);
		expect(client.fd >= 0);
	}
	expect(!call(&client, HF_IOC_INFO, &info));
	expect(info.abi_version >= HF_ABI_VERSION && (info.features & HF_FEATURE_JOURNAL));
	load(&client, info.page_size);
	run(&client);
	recover(&client);
	use_store(&client);
	hf_view_close(client.view);
	hf_dev_close(client.dev);
	puts("all calls did as they should");
	return 0;
}
