// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Parses and prints DATE, TOD and DT literals. The C library's calendar functions are not used,
 * because time_t may have only 32 bits.
 */
#include <ctype.h>
#include <inttypes.h>

#include "app/values/literal.h"
#include "base/duration.h"

/* The years that a 64-bit count of nanoseconds since 1970 can reach. */
#define YEAR_MIN 1677
#define YEAR_MAX 2262

static int days_in_month(int year, int month)
{
	static const uint8_t days[] = { 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31 };
	bool leap = !(year % 4) && (year % 100 || !(year % 400));

	return days[month - 1] + (month == 2 && leap);
}

static int leap_years_before(int year)
{
	return (year - 1) / 4 - (year - 1) / 100 + (year - 1) / 400;
}

/* Returns the number of days from 1970-01-01 to the start of @year. */
static int first_day_of(int year)
{
	return 365 * (year - 1970) + leap_years_before(year) - leap_years_before(1970);
}

static void print_date(int day, struct hf_text *out)
{
	int year = 1970 + day / 365 + 1, month = 1;

	while (first_day_of(year) > day)
		year--;
	for (day -= first_day_of(year); day >= days_in_month(year, month); month++)
		day -= days_in_month(year, month);
	hf_text_printf(out, "%d-%02d-%02d", year, month, day + 1);
}

static void print_time(uint64_t ns, struct hf_text *out)
{
	uint64_t seconds = ns / HF_NS_PER_S, fraction = ns % HF_NS_PER_S;
	int digits = 9;

	hf_text_printf(out, "%02" PRIu64 ":%02" PRIu64 ":%02" PRIu64, seconds / 3600,
		       seconds / 60 % 60, seconds % 60);
	if (!fraction)
		return;
	for (; !(fraction % 10); fraction /= 10)
		digits--;
	hf_text_printf(out, ".%0*" PRIu64, digits, fraction);
}

void hf_calendar_print(enum hf_kind kind, int64_t ns, struct hf_text *out)
{
	int64_t rest = ns % HF_NS_PER_DAY;

	if (kind == HF_KIND_TOD) {
		/*
		 * Arithmetic can take a TOD outside its day, and it is then shown without wrapping.
		 */
		hf_text_printf(out, "TOD#%s", ns < 0 ? "-" : "");
		print_time(ns < 0 ? -(uint64_t)ns : (uint64_t)ns, out);
		return;
	}
	hf_text_printf(out, "%s#", kind == HF_KIND_DT ? "DT" : "D");
	print_date((int)(ns / HF_NS_PER_DAY) - (rest < 0), out);
	if (kind == HF_KIND_DT) {
		hf_text_printf(out, "-");
		print_time(rest < 0 ? rest + HF_NS_PER_DAY : rest, out);
	}
}

static bool take(const char **text, char wanted)
{
	if (**text != wanted)
		return false;
	++*text;
	return true;
}

static bool take_number(const char **text, int min, int max, int *number)
{
	const char *start = *text;

	for (*number = 0; isdigit((unsigned char)**text) && *number <= max; ++*text)
		*number = *number * 10 + (**text - '0');
	return *text > start && *number >= min && *number <= max;
}

static bool take_date(const char **text, int64_t *days)
{
	int year, month, day;

	if (!take_number(text, 1, 9999, &year) || !take(text, '-') ||
	    !take_number(text, 1, 12, &month) || !take(text, '-') ||
	    !take_number(text, 1, days_in_month(year, month), &day))
		return false;
	*days = first_day_of(year) + day - 1;
	while (--month)
		*days += days_in_month(year, month);
	return true;
}

/* As in the language, 24:00 is the end of the day. */
static bool take_time(const char **text, int64_t *ns)
{
	int hour, minute, second = 0;

	if (!take_number(text, 0, 24, &hour) || !take(text, ':') ||
	    !take_number(text, 0, 59, &minute) ||
	    (take(text, ':') && !take_number(text, 0, 59, &second)))
		return false;
	*ns = ((hour * 60 + minute) * 60 + second) * HF_NS_PER_S;
	if (**text == '.' && isdigit((unsigned char)(*text)[1]))
		for (int64_t unit = HF_NS_PER_S / 10; isdigit((unsigned char)*++*text); unit /= 10)
			*ns += (**text - '0') * unit;
	return *ns <= HF_NS_PER_DAY;
}

int hf_calendar_parse(enum hf_kind kind, const char *text, int64_t *ns, struct hf_error *error)
{
	const char *rest = text;
	int64_t days = 0, time = 0;

	if ((kind != HF_KIND_TOD && !take_date(&rest, &days)) ||
	    (kind == HF_KIND_DT && !take(&rest, '-')) ||
	    (kind != HF_KIND_DATE && !take_time(&rest, &time)) || *rest)
		return hf_fail(
			error, -EINVAL, "'%.80s' is not a %s", text,
			kind == HF_KIND_DATE ? "date such as D#2024-12-31" :
			kind == HF_KIND_TOD  ? "time of day such as TOD#23:59:30.5" :
					       "date and time such as DT#2024-12-31-23:59:30");
	/* On the earliest day, midnight itself would overflow, so count back from the next one. */
	if (days < 0) {
		days++;
		time -= HF_NS_PER_DAY;
	}
	if (__builtin_mul_overflow(days, HF_NS_PER_DAY, ns) ||
	    __builtin_add_overflow(*ns, time, ns))
		return hf_fail(error, -ERANGE, "%.80s is outside the range %d-09-22..%d-04-11",
			       text, YEAR_MIN, YEAR_MAX);
	return 0;
}
