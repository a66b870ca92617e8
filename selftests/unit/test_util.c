// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* user/base/: durations, suggestions, UTF-8, errors and files. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sample.h"
#include "base/duration.h"
#include "base/file.h"
#include "base/text/suggest.h"

static void durations_are_read_and_written(void **state __attribute__((unused)))
{
	static const struct {
		const char *text;
		int64_t ns;
		const char *printed;
	} cases[] = {
		{ "50ms", 50000000, "50ms" },
		{ "t#1.5S", 1500000000, "1s500ms" },
		{ "0d", 0, "0s" },
		{ "-1d_2h", -93600000000000, "-1d2h" },
		{ "90m", 5400000000000, "1h30m" },
		{ "1_000us1ns", 1000001, "1ms1ns" },
		{ "0.1d", 8640000000000, "2h24m" },
		{ "0.0000000015s", 2, "2ns" },
		{ "-9223372036854775808ns", INT64_MIN, "-106751d23h47m16s854ms775us808ns" },
	};
	char buffer[HF_DURATION_SIZE];
	int64_t ns;

	for (size_t i = 0; i < HF_COUNT(cases); i++) {
		assert_int_equal(hf_duration_parse(cases[i].text, &ns, NULL), 0);
		assert_int_equal(ns, cases[i].ns);
		assert_string_equal(hf_duration_format(ns, buffer), cases[i].printed);
	}
}

static void bad_durations_are_refused(void **state __attribute__((unused)))
{
	static const char *const malformed[] = { "",	"5",  "ms",  "1s1h", "1s1s",
						 "1.s", "1x", "1s_", "1 s",  "--1s" };
	int64_t ns;

	for (size_t i = 0; i < HF_COUNT(malformed); i++)
		assert_int_equal(hf_duration_parse(malformed[i], &ns, NULL), -EINVAL);
	assert_int_equal(hf_duration_parse("9223372036854775808ns", &ns, NULL), -ERANGE);
	assert_int_equal(hf_duration_parse("213504d", &ns, NULL), -ERANGE);
	assert_int_equal(hf_duration_parse("99999999999999999999999ns", &ns, NULL), -ERANGE);
}

static void only_a_near_name_is_suggested(void **state __attribute__((unused)))
{
	static const char *const cases[][2] = {
		{ "WATCHDGO", "no; did you mean 'watchdog'?" },
		{ "retry", "no" },
		{ "retrie", "no; did you mean 'retries'?" },
		{ "zzz", "no" },
	};

	for (size_t i = 0; i < HF_COUNT(cases); i++) {
		struct hf_suggestion nearest = { cases[i][0], strlen(cases[i][0]), NULL, 0 };
		struct hf_error error = { "no" };

		hf_suggestion_offer(&nearest, "retries");
		hf_suggestion_offer(&nearest, "watchdog");
		hf_suggestion_explain(&nearest, &error);
		assert_string_equal(error.text, cases[i][1]);
	}
}

static void utf8_is_decoded_strictly(void **state __attribute__((unused)))
{
	static const char *const invalid[] = { "\x80",	       "\xc0\xaf",	   "\xe2\x82",
					       "\xed\xa0\x80", "\xf4\x90\x80\x80", "\xc3(" };
	uint32_t code;

	assert_int_equal(hf_utf8_decode("\xe2\x82\xac", 3, &code), 3);
	assert_int_equal(code, 0x20ac);
	for (size_t i = 0; i < HF_COUNT(invalid); i++)
		assert_int_equal(hf_utf8_decode(invalid[i], strlen(invalid[i]), &code), 0);
}

static void a_long_context_leaves_room_for_the_cause(void **state __attribute__((unused)))
{
	struct hf_error error = { "the cause" };

	hf_error_prefix(&error, "%5000d", 1);
	assert_holds(error.text, ": the cause");
}

static void expect_contents(const char *path, const char *expected)
{
	size_t size;
	void *data;

	assert_int_equal(hf_file_read(path, strlen(expected), &data, &size, NULL), 0);
	assert_int_equal(size, strlen(expected));
	assert_string_equal(data, expected);
	free(data);
}

static void files_are_replaced_whole(void **state __attribute__((unused)))
{
	char *folder = sample_folder();
	struct hf_error error;
	struct stat status;
	size_t size;
	void *data;

	assert_int_equal(chdir(folder), 0);
	assert_int_equal(hf_file_replace("file", "the first", 9, NULL), 0);
	assert_int_equal(link("file", "old"), 0);
	assert_int_equal(symlink("file", "link"), 0);
	assert_int_equal(hf_file_replace("link", "next", 4, NULL), 0);
	expect_contents("file", "next");
	expect_contents("old", "the first");
	assert_int_equal(hf_file_read("file", 3, &data, &size, NULL), -EFBIG);

	assert_int_equal(hf_file_replace("absent/file", "", 0, &error), -ENOENT);
	assert_string_equal(error.text, "cannot write absent/file: No such file or directory");
	assert_int_equal(hf_file_read(".", 9, &data, &size, NULL), -EISDIR);

	assert_int_equal(hf_directory_create("a//b/", NULL), 0);
	assert_int_equal(hf_directory_create("a/b", NULL), 0);
	assert_int_equal(stat("a/b", &status), 0);
	assert_int_equal(status.st_mode, S_IFDIR | 0700);
	assert_int_equal(hf_directory_create("file", NULL), -ENOTDIR);

	/* Nothing else is left behind. */
	assert_false(unlink("file") || unlink("old") || unlink("link") || rmdir("a/b") ||
		     rmdir("a"));
	assert_int_equal(rmdir(folder), 0);
	free(folder);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(durations_are_read_and_written),
		cmocka_unit_test(bad_durations_are_refused),
		cmocka_unit_test(only_a_near_name_is_suggested),
		cmocka_unit_test(utf8_is_decoded_strictly),
		cmocka_unit_test(a_long_context_leaves_room_for_the_cause),
		cmocka_unit_test(files_are_replaced_whole),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
