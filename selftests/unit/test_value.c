// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tests parsing literals into bytes, and printing bytes as literals. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "sample.h"

#define OF(kind, size, more) SAMPLE_X(",{'kind':'" #kind "','size':" #size more "}", 5, "")

#define BOOL	OF(BOOL, 1, "")
#define INT	OF(INT, 2, "")
#define LINT	OF(LINT, 8, "")
#define ULINT	OF(ULINT, 8, "")
#define WORD	OF(WORD, 2, "")
#define PERCENT OF(SINT, 1, ",'min':-5,'max':100")
#define REAL	OF(REAL, 4, "")
#define LREAL	OF(LREAL, 8, "")
#define TIME	OF(TIME, 8, "")
#define DATE	OF(DATE, 8, "")
#define TOD	OF(TOD, 8, "")
#define DT	OF(DT, 8, "")
#define CHAR	OF(CHAR, 1, "")
#define WCHAR	OF(WCHAR, 2, "")
#define STRING	OF(STRING, 8, ",'length':7")
#define WSTRING OF(WSTRING, 8, ",'length':3")
#define MODE	OF(enum, 2, ",'name':'Mode','values':[['Idle',0],['Jammed',-3]]")
#define TABLE	OF(array, 8, ",'element':1,'dims':[[0,1],[0,1]]")
#define RECORD                                                                                      \
	SAMPLE_X(                                                                                   \
		",{'kind':'STRING','size':4,'length':3}"                                            \
		",{'kind':'struct','size':8,'fields':[{'name':'n','type':1,'offset':0},"            \
		"{'name':'h','type':0,'offset':2,'hidden':true},{'name':'s','type':5,'offset':4}]}" \
		",{'kind':'array','size':16,'element':6,'dims':[[1,2]]}",                           \
		7, "")

static const struct {
	const char *tables;
	const char *text;
	uint64_t bits; /* the first eight bytes */
	const char *printed;
} accepted[] = {
	{ BOOL, "true", 1, "TRUE" },
	{ BOOL, "BOOL#0", 0, "FALSE" },
	{ INT, "-32768", 0x8000, "-32768" },
	{ INT, " +1_000 ", 1000, "1000" },
	{ INT, "int#16#7fFF", 0x7fff, "32767" },
	{ INT, "SINT#-12", 0xfff4, "-12" },
	{ WORD, "2#1000_0000_0000_0001", 0x8001, "32769" },
	{ WORD, "8#17", 15, "15" },
	{ LINT, "-9223372036854775808", 1ull << 63, "-9223372036854775808" },
	{ ULINT, "18446744073709551615", UINT64_MAX, "18446744073709551615" },
	{ PERCENT, "-5", 0xfb, "-5" },
	{ REAL, "1.5", 0x3fc00000, "1.5" },
	{ REAL, "0.1", 0x3dcccccd, "0.1" },
	{ REAL, "100", 0x42c80000, "100.0" },
	{ REAL, "REAL#-2.5e-3", 0xbb23d70a, "-0.0025" },
	{ REAL, "16_777_217.0", 0x4b800000, "16777216.0" },
	{ REAL, "3.4028235E38", 0x7f7fffff, "3.4028235E+38" },
	{ REAL, "-0.0", 0x80000000, "-0.0" },
	{ REAL, "-inf", 0xff800000, "-Inf" },
	{ REAL, "NaN", 0x7fc00000, "NaN" },
	{ LREAL, "0.30000000000000004", 0x3fd3333333333334, "0.30000000000000004" },
	{ LREAL, "1e22", 0x4480f0cf064dd592, "1.0E+22" },
	{ LREAL, "5e-324", 1, "5.0E-324" },
	{ TIME, "TIME#1.5s", 1500000000, "T#1s500ms" },
	{ TIME, "T#-1ns", UINT64_MAX, "T#-1ns" },
	{ TIME, "0ms", 0, "T#0s" },
	{ DATE, "DATE#2000-2-29", 951782400000000000, "D#2000-02-29" },
	{ TOD, "TIME_OF_DAY#1:02:03.250", 3723250000000, "TOD#01:02:03.25" },
	{ TOD, "tod#12:00", 43200000000000, "TOD#12:00:00" },
	{ TOD, "TOD#24:00", 86400000000000, "TOD#24:00:00" },
	{ DT, "DT#1969-12-31-23:59:59.999999999", UINT64_MAX, "DT#1969-12-31-23:59:59.999999999" },
	{ DT, "LDT#1677-09-21-00:12:43.145224192", 1ull << 63, "DT#1677-09-21-00:12:43.145224192" },
	{ CHAR, "CHAR#'$00'", 0, "'$00'" },
	{ CHAR, "a", 'a', "'a'" },
	{ WCHAR, "\"\xe2\x82\xac\"", 0x20ac, "\"\xe2\x82\xac\"" },
	{ STRING, "''", 0, "''" },
	{ STRING, "'$$$'$l$R$t$p\"'", 0x220c090d0a2724, "'$$$'$N$R$T$P\"'" },
	{ STRING, "'$e9$C3$A9$1b'", 0x1ba9c3e9, "'$E9\xc3\xa9$1B'" },
	{ STRING, "'$C2$9B'", 0x9bc2, "'$C2$9B'" },
	{ STRING, "5$, a", 0x61202c2435, "'5$$, a'" },
	{ WSTRING, "\"\xf0\x9f\x98\x80$\"\"", 0x0022de00d83d, "\"\xf0\x9f\x98\x80$\"\"" },
	{ WSTRING, "\"$D83Da\"", 0x0061d83d, "\"$D83Da\"" },
	{ MODE, "jammed", 0xfffd, "Jammed" },
	{ MODE, "mode#Jammed", 0xfffd, "Jammed" },
	{ MODE, "Mode.Jammed", 0xfffd, "Jammed" },
	{ MODE, "-3", 0xfffd, "Jammed" },
	{ TABLE, "[1, 2(16#7), -1]", 0xffff000700070001, "[1, 7, 7, -1]" },
	{ RECORD, "[2((S := 'a,)', n:=5))]", 0x00292c6100000005,
	  "[(n := 5, s := 'a,)'), (n := 5, s := 'a,)')]" },
};

static void literals_become_bytes_and_print_again(void **state __attribute__((unused)))
{
	for (size_t i = 0; i < HF_COUNT(accepted); i++) {
		struct sample *sample = sample_open(accepted[i].tables);
		uint64_t *value = (uint64_t *)(sample->memory + sample->layout.at[0]);

		sample_set(sample, "x", accepted[i].text);
		assert_string_equal(sample_get(sample, "x"), accepted[i].printed);
		assert_int_equal(*value, accepted[i].bits);
		*value = 0;
		sample_set(sample, "x", accepted[i].printed);
		assert_int_equal(*value, accepted[i].bits);
		sample_close(sample);
	}
}

static const char *const refused[][3] = {
	{ BOOL, "2", "cannot set x: '2' is not a BOOL" },
	{ INT, "", "'' is not a whole number" },
	{ INT, "32768", "32768 is outside the range -32768..32767" },
	{ INT, "-32769", "outside the range" },
	{ INT, "1.5", "not a whole number" },
	{ INT, "1_", "not a whole number" },
	{ INT, "2#102", "not a whole number" },
	{ INT, "1 2", "unexpected '2'" },
	{ INT, "SINT#200", "outside the range -128..127" },
	{ INT, "T#1s", "is of type TIME, not INT" },
	{ WORD, "-1", "outside the range 0..65535" },
	{ ULINT, "18446744073709551616", "outside the range 0..18446744073709551615" },
	{ PERCENT, "101", "outside the range -5..100" },
	{ REAL, "1e39", "outside the range of REAL" },
	{ REAL, "0x10", "not a number" },
	{ REAL, "1e", "not a number" },
	{ REAL, ".", "not a number" },
	{ TIME, "5", "not a duration" },
	{ DATE, "D#1900-02-29", "not a date" },
	{ DATE, "D#2262-04-12", "outside the range" },
	{ TOD, "TOD#24:00:00.5", "not a time of day" },
	{ DT, "DT#2020-01-01", "not a date and time" },
	{ CHAR, "'ab'", "exactly one character" },
	{ STRING, "12345678", "too long for STRING[7]: its length is 8" },
	{ STRING, "'open", "lacks its closing '" },
	{ STRING, "'a$", "a $ is followed by" },
	{ STRING, "'$00'", "cannot hold $00" },
	{ WSTRING, "\"\xff\"", "not valid UTF-8" },
	{ MODE, "Jamed", "not one of Idle, Jammed; did you mean 'Jammed'?" },
	{ MODE, "1", "not one of Idle, Jammed" },
	{ TABLE, "1", "expected an array" },
	{ TABLE, "[1, 4(2)]", "more values than elements" },
	{ TABLE, "[99999999999999999999(2)]", "more values than elements" },
	{ TABLE, "[1, 2", "expected ']' at the end" },
	{ RECORD, "[(h := TRUE)]", "no member 'h'" },
	{ RECORD, "[(s := abc)]", "s: expected text in quotes" },
	{ SAMPLE_X("", 4, ""), "65536", "only by the program" },
	{ SAMPLE_X("", 1, ",'constant':true"), "1", "it is a constant" },
	{ OF(struct, 2, ",'fields':[{'name':'k','type':1,'offset':0,'constant':true}]"), "(k := 1)",
	  "k is a constant" },
};

static void bad_values_are_explained(void **state __attribute__((unused)))
{
	for (size_t i = 0; i < HF_COUNT(refused); i++) {
		struct sample *sample = sample_open(refused[i][0]);
		struct hf_error error = { "" };

		assert_true(sample_try_set(sample, "x", refused[i][1], &error) < 0);
		assert_holds(error.text, refused[i][2]);
		sample_close(sample);
	}
}

static void what_is_not_mentioned_is_left_alone(void **state __attribute__((unused)))
{
	struct sample *sample = sample_open(RECORD);

	sample_set(sample, "x", "[(n := 1, s := 'one'), (n := 2, s := 'two')]");
	sample_set(sample, "x", "[1(), (s := 'b')]");
	assert_string_equal(sample_get(sample, "x"), "[(n := 1, s := 'one'), (n := 2, s := 'b')]");
	sample_close(sample);
}

static void expect_filled(const char *tables, int byte, const char *printed)
{
	struct sample *sample = sample_open(tables);

	memset(sample->memory, byte, sample->layout.end);
	assert_string_equal(sample_get(sample, "x"), printed);
	sample_close(sample);
}

static void bytes_that_no_literal_gives_still_print(void **state __attribute__((unused)))
{
	expect_filled(STRING, 'a', "'aaaaaaa'");
	expect_filled(WSTRING, 0xd8, "\"$D8D8$D8D8$D8D8\"");
	expect_filled(MODE, 1, "257");
	expect_filled(BOOL, 2, "TRUE");
	expect_filled(TOD, 0xff, "TOD#-00:00:00.000000001");
}

static void any_bits_of_a_real_or_a_time_read_back(void **state __attribute__((unused)))
{
	static const char *const types[] = { REAL, LREAL, TIME, DT };
	uint64_t bits = 1;

	for (size_t i = 0; i < HF_COUNT(types); i++) {
		struct sample *sample = sample_open(types[i]);
		struct hf_variable x = sample_find(sample, "x");

		for (int round = 0; round < 3000; round++) {
			bits = bits * 6364136223846793005 + 1442695040888963407;
			memcpy(sample->memory + x.offset, &bits, x.type->size);
			if (!strcmp(sample_get(sample, "x"), "NaN"))
				continue;
			sample_set(sample, "x", sample->text.data);
			assert_memory_equal(sample->memory + x.offset, &bits, x.type->size);
		}
		sample_close(sample);
	}
}

static void dates_agree_with_the_c_library(void **state __attribute__((unused)))
{
	struct sample *sample = sample_open(DT);

	for (time_t second = -9223372036; second < 9223372036; second += 1234567) {
		char expected[64];
		struct tm parts;

		strftime(expected, sizeof(expected), "DT#%Y-%m-%d-%H:%M:%S",
			 gmtime_r(&second, &parts));
		*(int64_t *)(sample->memory + sample->layout.at[0]) = second * 1000000000;
		assert_string_equal(sample_get(sample, "x"), expected);
	}
	sample_close(sample);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(literals_become_bytes_and_print_again),
		cmocka_unit_test(bad_values_are_explained),
		cmocka_unit_test(what_is_not_mentioned_is_left_alone),
		cmocka_unit_test(bytes_that_no_literal_gives_still_print),
		cmocka_unit_test(any_bits_of_a_real_or_a_time_read_back),
		cmocka_unit_test(dates_agree_with_the_c_library),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
