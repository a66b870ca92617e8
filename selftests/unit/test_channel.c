// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The control connection: where its socket is, and its framing when bytes come in any portions. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sample.h"
#include "base/file.h"
#include "base/socket/channel.h"
#include "base/socket/state.h"

static void open_pair(struct hf_channel ends[2])
{
	int fds[2];

	assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, fds), 0);
	for (int i = 0; i < 2; i++)
		ends[i] = (struct hf_channel){ .fd = fds[i], .line_limit = 20 };
}

static void a_message_may_come_byte_by_byte(void **state __attribute__((unused)))
{
	static const char line[] = "{\"size\":3}\n";
	struct hf_channel ends[2];
	json_t *message;

	open_pair(ends);
	for (size_t i = 0; line[i]; i++) {
		assert_int_equal(hf_channel_receive(&ends[0], &message, NULL), -EAGAIN);
		assert_int_equal(write(ends[1].fd, line + i, 1), 1);
	}
	assert_int_equal(hf_channel_receive(&ends[0], &message, NULL), 0);
	assert_int_equal(json_integer_value(json_object_get(message, "size")), 3);
	hf_channel_close(&ends[1]);
	assert_int_equal(hf_channel_send(&ends[0], message, NULL, 0, NULL), -EPIPE);
	json_decref(message);
	assert_int_equal(hf_channel_receive(&ends[0], &message, NULL), -ECONNRESET);
	hf_channel_close(&ends[0]);
}

static void raw_bytes_may_exceed_the_socket_buffer(void **state __attribute__((unused)))
{
	const size_t size = 3 << 20;
	json_t *sent = json_object(), *message;
	uint8_t *bytes = malloc(size);
	struct hf_channel ends[2];
	void *received;

	for (size_t i = 0; i < size; i++)
		bytes[i] = i % 251;
	open_pair(ends);
	assert_int_equal(hf_channel_send(&ends[1], sent, bytes, size, NULL), -EAGAIN);
	assert_int_equal(hf_channel_receive(&ends[0], &message, NULL), 0);
	while (hf_channel_flush(&ends[1], NULL) == -EAGAIN)
		assert_int_equal(hf_channel_receive_bytes(&ends[0], size, &received, NULL),
				 -EAGAIN);
	assert_int_equal(hf_channel_receive_bytes(&ends[0], size, &received, NULL), 0);
	assert_memory_equal(received, bytes, size);

	free(received);
	free(bytes);
	json_decref(message);
	json_decref(sent);
	hf_channel_close(&ends[0]);
	hf_channel_close(&ends[1]);
}

static void bad_lines_are_refused(void **state __attribute__((unused)))
{
	static const char *const cases[][2] = {
		{ "get x\n", "not JSON" },
		{ "[1]\n", "not a JSON object" },
		{ "{\"a line\":\"with no end", "longer than 20 bytes" },
	};

	for (size_t i = 0; i < HF_COUNT(cases); i++) {
		struct hf_channel ends[2];
		struct hf_error error;
		json_t *message;

		open_pair(ends);
		assert_true(write(ends[1].fd, cases[i][0], strlen(cases[i][0])) > 0);
		assert_int_equal(hf_channel_receive(&ends[0], &message, &error), -EPROTO);
		assert_holds(error.text, cases[i][1]);
		hf_channel_close(&ends[0]);
		hf_channel_close(&ends[1]);
	}
}

static void any_text_becomes_json(void **state __attribute__((unused)))
{
	json_t *text = hf_json_text("caf\xe9 \xc3\xa9");

	assert_string_equal(json_string_value(text), "caf$E9 \xc3\xa9");
	json_decref(text);
}

static void the_socket_may_lie_deep(void **state __attribute__((unused)))
{
	char *folder = sample_folder(), deep[1024], path[1100];
	struct hf_error error;
	struct stat status;
	int listener, client;

	snprintf(deep, sizeof(deep), "%s/%0200d", folder, 0);
	snprintf(path, sizeof(path), "%s/control.sock", deep);
	assert_int_equal(hf_state_connect(deep, 1, &error), -ENOENT);
	assert_holds(error.text, "no controller is running");
	assert_int_equal(hf_directory_create(deep, NULL), 0);

	/* The second round finds the first one's socket file in its way. */
	for (int round = 0; round < 2; round++) {
		listener = hf_state_listen(deep, NULL);
		client = hf_state_connect(deep, 1, NULL);
		assert_true(listener >= 0 && client >= 0);
		close(client);
		close(listener);
		assert_int_equal(hf_state_connect(deep, 1, &error), -ECONNREFUSED);
		assert_holds(error.text, "no controller is running");
	}
	assert_int_equal(stat(path, &status), 0);
	assert_int_equal(status.st_mode, S_IFSOCK | 0600);
	assert_false(unlink(path) || rmdir(deep) || rmdir(folder));
	free(folder);
}

static void expect_directory(const char *option, const char *expected)
{
	char *path;

	assert_int_equal(hf_state_directory(option, &path, NULL), 0);
	assert_string_equal(path, expected);
	free(path);
}

static void the_folder_is_chosen_in_order(void **state __attribute__((unused)))
{
	bool root = !geteuid();

	setenv("HOME", "/home/someone", 1);
	setenv("XDG_STATE_HOME", "/xdg", 1);
	setenv("HOLDFAST_STATE", "/named", 1);
	expect_directory("given", "given");
	expect_directory(NULL, "/named");
	unsetenv("HOLDFAST_STATE");
	expect_directory(NULL, root ? "/var/lib/holdfast" : "/xdg/holdfast");
	setenv("XDG_STATE_HOME", "relative", 1);
	expect_directory(NULL, root ? "/var/lib/holdfast" : "/home/someone/.local/state/holdfast");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_message_may_come_byte_by_byte),
		cmocka_unit_test(raw_bytes_may_exceed_the_socket_buffer),
		cmocka_unit_test(bad_lines_are_refused),
		cmocka_unit_test(any_text_becomes_json),
		cmocka_unit_test(the_socket_may_lie_deep),
		cmocka_unit_test(the_folder_is_chosen_in_order),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
