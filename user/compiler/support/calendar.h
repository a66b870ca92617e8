/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Times and dates, in ns. The lexer and STRING_TO_TIME read them with the same code. */
#ifndef HF_SUPPORT_CALENDAR_H
#define HF_SUPPORT_CALENDAR_H

#include <stdbool.h>

#include "access.h"

#define HF_SECOND     INT64_C(1000000000)
#define HF_DAY	      (86400 * HF_SECOND)
#define HF_FIRST_YEAR 1678
#define HF_LAST_YEAR  2261
#define HF_TIME_UNITS 7

static const struct {
	char name[3];
	int64_t ns;
} hf_time_units[HF_TIME_UNITS] = {
	{ "d", HF_DAY },    { "h", 3600 * HF_SECOND }, { "m", 60 * HF_SECOND },
	{ "s", HF_SECOND }, { "ms", 1000000 },	       { "us", 1000 },
	{ "ns", 1 },
};

static inline int64_t hf_days_in_month(int64_t year, int64_t month)
{
	if (month == 2)
		return 28 + (year % 4 == 0 && (year % 100 != 0 || year % 400 == 0));
	return 30 + (month + month / 8) % 2;
}

/* Counted from 1970-01-01. Years that start in March have their leap day at the end. */
static inline int64_t hf_days_until(int64_t year, int64_t month, int64_t day)
{
	int64_t y = year - (month < 3), m = (month + 9) % 12;

	return 365 * y + y / 4 - y / 100 + y / 400 + (153 * m + 2) / 5 + day - 719469;
}

static inline int64_t hf_daytime_of(int64_t time)
{
	return time % HF_DAY + (time % HF_DAY < 0 ? HF_DAY : 0);
}

static inline int64_t hf_day_number(int64_t time)
{
	return time / HF_DAY - (time % HF_DAY < 0);
}

static inline int64_t hf_date_of(int64_t time)
{
	return (int64_t)((uint64_t)time - (uint64_t)hf_daytime_of(time));
}

/* 0 is Sunday. */
static inline int64_t hf_weekday(int64_t time)
{
	return (hf_day_number(time) % 7 + 11) % 7;
}

static inline int64_t hf_make_date(struct hf_scan *scan, uint32_t site, int64_t year, int64_t month,
				   int64_t day)
{
	hf_checked_range(scan, site, year, HF_FIRST_YEAR, HF_LAST_YEAR);
	hf_checked_range(scan, site, month, 1, 12);
	hf_checked_range(scan, site, day, 1, hf_days_in_month(year, month));
	return hf_days_until(year, month, day) * HF_DAY;
}

static inline int64_t hf_make_daytime(struct hf_scan *scan, uint32_t site, int64_t hour,
				      int64_t minute, int64_t second, int64_t ms)
{
	hf_checked_range(scan, site, hour, 0, 23);
	hf_checked_range(scan, site, minute, 0, 59);
	hf_checked_range(scan, site, second, 0, 59);
	hf_checked_range(scan, site, ms, 0, 999);
	return ((hour * 60 + minute) * 60 + second) * HF_SECOND + ms * 1000000;
}

static inline int64_t hf_make_date_and_time(struct hf_scan *scan, uint32_t site, int64_t year,
					    int64_t month, int64_t day, int64_t hour,
					    int64_t minute, int64_t second, int64_t ms)
{
	int64_t date = hf_make_date(scan, site, year, month, day);

	return date + hf_make_daytime(scan, site, hour, minute, second, ms);
}

struct hf_reader {
	const uint8_t *at, *end;
};

/* 36 or more for what is neither a digit nor a letter. */
static inline uint32_t hf_digit_value(uint32_t c)
{
	return c - '0' < 10 ? c - '0' : (c | 0x20) - 'a' < 26 ? (c | 0x20) - 'a' + 10 : 36;
}

static inline uint32_t hf_reader_peek(const struct hf_reader *r, long ahead)
{
	return r->end - r->at > ahead ? r->at[ahead] : 0;
}

static inline bool hf_at_digit(const struct hf_reader *r, long ahead)
{
	return hf_reader_peek(r, ahead) - '0' < 10;
}

static inline bool hf_read_mark(struct hf_reader *r, char mark)
{
	bool found = hf_reader_peek(r, 0) == (uint8_t)mark;

	r->at += found;
	return found;
}

/* Returns whether it was a minus. */
static inline bool hf_read_sign(struct hf_reader *r)
{
	return !hf_read_mark(r, '+') && hf_read_mark(r, '-');
}

static inline bool hf_read_number(struct hf_reader *r, int64_t min, int64_t max, int64_t *value)
{
	if (!hf_at_digit(r, 0))
		return false;
	for (*value = 0; hf_at_digit(r, 0); hf_read_mark(r, '_'))
		if (__builtin_mul_overflow(*value, 10, value) ||
		    __builtin_add_overflow(*value, *r->at++ - '0', value))
			return false;
	return *value >= min && *value <= max;
}

/* Reads ".25", if that comes next, as so much of @unit. */
static inline int64_t hf_read_fraction(struct hf_reader *r, int64_t unit)
{
	const uint8_t *point = r->at;
	int64_t value = 0;

	if (!hf_at_digit(r, 1) || !hf_read_mark(r, '.'))
		return 0;
	while (hf_at_digit(r, 0) || hf_reader_peek(r, 0) == '_')
		r->at++;
	for (const uint8_t *digit = r->at - 1; digit > point; digit--)
		if (*digit != '_')
			value = (value + (*digit - '0') * unit) / 10;
	return value;
}

/* Returns its index in hf_time_units, or -1. */
static inline int hf_read_time_unit(struct hf_reader *r)
{
	for (int i = HF_TIME_UNITS - 1; i >= 0; i--) {
		const char *name = hf_time_units[i].name;

		if ((hf_reader_peek(r, 0) | 0x20) == (uint8_t)name[0] &&
		    (!name[1] || (hf_reader_peek(r, 1) | 0x20) == (uint8_t)name[1])) {
			r->at += name[1] ? 2 : 1;
			return i;
		}
	}
	return -1;
}

static inline bool hf_read_duration(struct hf_reader *r, int64_t *time)
{
	bool negative = hf_read_sign(r);
	int previous = -1;

	*time = 0;
	do {
		struct hf_reader fraction;
		int64_t count;
		int unit;

		if (!hf_read_number(r, 0, INT64_MAX, &count))
			return false;
		fraction = *r;
		hf_read_fraction(r, 0);
		unit = hf_read_time_unit(r);
		if (unit <= previous ||
		    __builtin_mul_overflow(count, hf_time_units[unit].ns, &count) ||
		    __builtin_add_overflow(*time, count, time) ||
		    __builtin_add_overflow(
			    *time, hf_read_fraction(&fraction, hf_time_units[unit].ns), time))
			return false;
		previous = unit;
		hf_read_mark(r, '_');
	} while (hf_at_digit(r, 0));
	*time = negative ? -*time : *time;
	return true;
}

static inline bool hf_read_date(struct hf_reader *r, int64_t *time)
{
	int64_t year, month, day;

	if (!hf_read_number(r, HF_FIRST_YEAR, HF_LAST_YEAR, &year) || !hf_read_mark(r, '-') ||
	    !hf_read_number(r, 1, 12, &month) || !hf_read_mark(r, '-') ||
	    !hf_read_number(r, 1, hf_days_in_month(year, month), &day))
		return false;
	*time = hf_days_until(year, month, day) * HF_DAY;
	return true;
}

/* The seconds may be left out, and 24:00 is the end of the day. */
static inline bool hf_read_daytime(struct hf_reader *r, int64_t *time)
{
	int64_t hour, minute, second = 0;

	if (!hf_read_number(r, 0, 24, &hour) || !hf_read_mark(r, ':') ||
	    !hf_read_number(r, 0, 59, &minute) ||
	    (hf_at_digit(r, 1) && hf_read_mark(r, ':') && !hf_read_number(r, 0, 59, &second)))
		return false;
	*time = ((hour * 60 + minute) * 60 + second) * HF_SECOND + hf_read_fraction(r, HF_SECOND);
	return *time <= HF_DAY;
}

static inline bool hf_read_date_and_time(struct hf_reader *r, int64_t *time)
{
	int64_t daytime;

	if (!hf_read_date(r, time) || !hf_read_mark(r, '-') || !hf_read_daytime(r, &daytime))
		return false;
	*time += daytime;
	return true;
}

#endif
