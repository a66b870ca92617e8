/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * For generated code: values from text, for STRING_TO_INT and its kin.
 *
 * Each reads as much as makes sense, after any blanks and a prefix like INT#. No value gives zero.
 */
#ifndef HF_SUPPORT_SCAN_H
#define HF_SUPPORT_SCAN_H

#include "calendar.h"
#include "decimal.h"
#include "text.h"

static inline struct hf_reader hf_start_reading(struct hf_text text)
{
	struct hf_reader r = { text.at, text.at + text.length };
	long letters = 0;

	while (hf_read_mark(&r, ' ') || hf_read_mark(&r, '\t'))
		;
	while (hf_digit_value(hf_reader_peek(&r, letters)) - 10 < 26 ||
	       hf_reader_peek(&r, letters) == '_')
		letters++;
	if (letters && hf_reader_peek(&r, letters) == '#')
		r.at += letters + 1;
	return r;
}

static inline uint64_t hf_read_digits(struct hf_reader *r, uint32_t base)
{
	uint64_t value = 0;

	for (; r->at < r->end; r->at++) {
		uint32_t digit = hf_digit_value(*r->at);

		if (digit < base)
			value = value * base + digit;
		else if (*r->at != '_')
			break;
	}
	return value;
}

static inline uint64_t hf_scan_integer(struct hf_text text)
{
	struct hf_reader r = hf_start_reading(text);
	bool negative = hf_read_sign(&r);
	uint64_t value = hf_read_digits(&r, 10);

	if (hf_read_mark(&r, '#') && (value == 2 || value == 8 || value == 10 || value == 16))
		value = hf_read_digits(&r, (uint32_t)value);
	return negative ? 0 - value : value;
}

static inline bool hf_scan_bool(struct hf_text text)
{
	struct hf_reader r = hf_start_reading(text);

	for (long i = 0; i < 4; i++)
		if ((hf_reader_peek(&r, i) | 0x20) != (uint8_t) "true"[i])
			return hf_read_digits(&r, 10) == 1;
	return hf_digit_value(hf_reader_peek(&r, 4)) >= 36;
}

static inline uint32_t hf_scan_character(struct hf_text text)
{
	return text.length ? hf_unit_at(text, 0) : 0;
}

static inline void hf_read_decimal(struct hf_reader *r, struct hf_decimal *d)
{
	bool fraction = false;

	for (;;) {
		uint8_t digit;

		if (!fraction && hf_read_mark(r, '.'))
			fraction = true;
		if (!hf_at_digit(r, 0))
			break;
		digit = *r->at++ - '0';
		hf_read_mark(r, '_');
		if (!digit && !d->count) {
			d->point -= fraction;
			continue;
		}
		d->point += !fraction;
		if (d->count < HF_DECIMAL_DIGITS)
			d->digits[d->count++] = digit;
		else
			d->more |= digit != 0;
	}
	hf_decimal_trim(d);
}

static inline double hf_scan_float(struct hf_text text, bool single)
{
	struct hf_reader r = hf_start_reading(text);
	bool negative = hf_read_sign(&r);
	struct hf_decimal d = { 0 };
	double value;

	hf_read_decimal(&r, &d);
	if (hf_read_mark(&r, 'E') || hf_read_mark(&r, 'e')) {
		bool small = hf_read_sign(&r);
		int64_t exponent = 0;

		if (hf_at_digit(&r, 0) && !hf_read_number(&r, 0, 99999, &exponent))
			exponent = 99999;
		d.point += (int)(small ? -exponent : exponent);
	}
	value = hf_decimal_value(&d, single);
	return negative ? -value : value;
}

#define hf_scan_real(text)  hf_scan_float(text, true)
#define hf_scan_lreal(text) hf_scan_float(text, false)

static inline int64_t hf_scan_time(struct hf_text text,
				   bool (*read)(struct hf_reader *r, int64_t *time))
{
	struct hf_reader r = hf_start_reading(text);
	int64_t time;

	return read(&r, &time) ? time : 0;
}

#define hf_scan_duration(text)	    hf_scan_time(text, hf_read_duration)
#define hf_scan_date(text)	    hf_scan_time(text, hf_read_date)
#define hf_scan_daytime(text)	    hf_scan_time(text, hf_read_daytime)
#define hf_scan_date_and_time(text) hf_scan_time(text, hf_read_date_and_time)

#endif
