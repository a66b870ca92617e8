/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* For generated code: values as text, for INT_TO_STRING and its kin. */
#ifndef HF_SUPPORT_FORMAT_H
#define HF_SUPPORT_FORMAT_H

#include "calendar.h"
#include "decimal.h"
#include "text.h"

static inline void hf_write_word(struct hf_writer *w, const char *word)
{
	while (*word)
		hf_write_unit(w, (uint8_t)*word++);
}

/* Writes @prefix, then at least @width digits. */
static inline void hf_write_number(struct hf_writer *w, const char *prefix, uint64_t number,
				   int width)
{
	uint8_t digits[20];
	int count = 0;

	hf_write_word(w, prefix);
	do
		digits[count++] = (uint8_t)('0' + number % 10);
	while ((number /= 10) || count < width);
	while (count)
		hf_write_unit(w, digits[--count]);
}

static inline uint64_t hf_magnitude(int64_t value)
{
	return value < 0 ? 0 - (uint64_t)value : (uint64_t)value;
}

static inline struct hf_text hf_format_bool(struct hf_writer w, uint8_t value)
{
	hf_write_word(&w, value ? "TRUE" : "FALSE");
	return hf_written(&w);
}

static inline struct hf_text hf_format_character(struct hf_writer w, uint32_t code)
{
	if (code)
		hf_write_unit(&w, code);
	return hf_written(&w);
}

static inline struct hf_text hf_format_unsigned(struct hf_writer w, uint64_t value)
{
	hf_write_number(&w, "", value, 1);
	return hf_written(&w);
}

static inline struct hf_text hf_format_signed(struct hf_writer w, int64_t value)
{
	hf_write_number(&w, value < 0 ? "-" : "", hf_magnitude(value), 1);
	return hf_written(&w);
}

static inline struct hf_text hf_format_hex(struct hf_writer w, uint64_t value)
{
	hf_write_word(&w, "16#");
	for (int shift = 60; shift >= 0; shift -= 4)
		if (value >> shift || !shift)
			hf_write_unit(&w, (uint8_t) "0123456789abcdef"[value >> shift & 15]);
	return hf_written(&w);
}

/* The fewest digits that read back as @x, which is finite and above zero. */
static inline void hf_shortest(struct hf_decimal *d, double x, bool single)
{
	struct hf_decimal exact, trial;

	hf_decimal_from(&exact, x);
	for (int count = single ? 6 : 15;; count++) {
		*d = exact;
		hf_decimal_round(d, count);
		trial = *d;
		if (count == (single ? 9 : 17) || hf_decimal_value(&trial, single) == x)
			return;
	}
}

static inline void hf_write_fraction(struct hf_writer *w, double x, bool single)
{
	struct hf_decimal d = { .count = 1, .point = 1 };
	int exponent = 0;

	if (x > 0)
		hf_shortest(&d, x, single);
	if (d.point > 15 || d.point < -4) {
		exponent = d.point - 1;
		d.point = 1;
	}
	for (int i = d.point > 0 ? 0 : d.point - 1; i < d.count || i <= d.point; i++) {
		if (i == d.point)
			hf_write_unit(w, '.');
		hf_write_unit(w, '0' + (i >= 0 && i < d.count ? d.digits[i] : 0u));
	}
	if (exponent)
		hf_write_number(w, exponent < 0 ? "E-" : "E+", hf_magnitude(exponent), 2);
}

static inline struct hf_text hf_format_float(struct hf_writer w, double x, bool single)
{
	hf_write_word(&w, x < 0 ? "-" : "");
	if (__builtin_isfinite(x))
		hf_write_fraction(&w, __builtin_fabs(x), single);
	else
		hf_write_word(&w, __builtin_isnan(x) ? "NaN" : "Inf");
	return hf_written(&w);
}

#define hf_format_real(w, x)  hf_format_float(w, x, true)
#define hf_format_lreal(w, x) hf_format_float(w, x, false)

static inline struct hf_text hf_format_duration(struct hf_writer w, int64_t time)
{
	uint64_t rest = hf_magnitude(time);

	hf_write_word(&w, time < 0 ? "T#-" : time ? "T#" : "T#0ms");
	for (int i = 0; i < HF_TIME_UNITS; i++) {
		uint64_t unit = (uint64_t)hf_time_units[i].ns;

		if (rest >= unit) {
			hf_write_number(&w, "", rest / unit, 1);
			hf_write_word(&w, hf_time_units[i].name);
		}
		rest %= unit;
	}
	return hf_written(&w);
}

static inline void hf_write_date(struct hf_writer *w, const char *prefix, int64_t time)
{
	int64_t days = hf_day_number(time), year = 1971 + days / 365, month = 12;

	while (hf_days_until(year, 1, 1) > days)
		year--;
	while (hf_days_until(year, month, 1) > days)
		month--;
	hf_write_number(w, prefix, (uint64_t)year, 4);
	hf_write_number(w, "-", (uint64_t)month, 2);
	hf_write_number(w, "-", (uint64_t)(days - hf_days_until(year, month, 0)), 2);
}

static inline void hf_write_daytime(struct hf_writer *w, const char *prefix, int64_t time)
{
	uint64_t ns = (uint64_t)hf_daytime_of(time), seconds = ns / HF_SECOND;
	int width = 9;

	hf_write_number(w, prefix, seconds / 3600, 2);
	hf_write_number(w, ":", seconds / 60 % 60, 2);
	hf_write_number(w, ":", seconds % 60, 2);
	for (ns %= HF_SECOND; ns && ns % 1000 == 0; ns /= 1000)
		width -= 3;
	if (ns)
		hf_write_number(w, ".", ns, width);
}

static inline struct hf_text hf_format_date(struct hf_writer w, int64_t time)
{
	hf_write_date(&w, "D#", time);
	return hf_written(&w);
}

static inline struct hf_text hf_format_daytime(struct hf_writer w, int64_t time)
{
	hf_write_daytime(&w, "TOD#", time);
	return hf_written(&w);
}

static inline struct hf_text hf_format_date_and_time(struct hf_writer w, int64_t time)
{
	hf_write_date(&w, "DT#", time);
	hf_write_daytime(&w, "-", time);
	return hf_written(&w);
}

#endif
