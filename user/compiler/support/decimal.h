/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * For generated code: exact conversion between binary and decimal fractions.
 *
 * The C library's would follow the locale, and may allocate. This one keeps a number as decimal
 * digits, and doubles or halves it by long multiplication and division.
 */
#ifndef HF_SUPPORT_DECIMAL_H
#define HF_SUPPORT_DECIMAL_H

#include <stdbool.h>
#include <stdint.h>

/* No LREAL, and no point halfway between two, has more than 768 digits. */
#define HF_DECIMAL_DIGITS 800
/* The most bits in one step; each step adds at most HF_DECIMAL_SPARE digits at the front. */
#define HF_DECIMAL_STEP	 26
#define HF_DECIMAL_SPARE 8

/* 0.digits times ten to the power of point. The first and the last digit are not zero. */
struct hf_decimal {
	int count, point;
	bool more; /* digits other than zero were dropped from the end */
	uint8_t digits[HF_DECIMAL_DIGITS + HF_DECIMAL_SPARE];
};

static inline void hf_decimal_trim(struct hf_decimal *d)
{
	int zeros = 0;

	while (zeros < d->count && !d->digits[zeros])
		zeros++;
	d->count -= zeros;
	d->point -= zeros;
	__builtin_memmove(d->digits, d->digits + zeros, (unsigned int)d->count);
	while (d->count > HF_DECIMAL_DIGITS || (d->count && !d->digits[d->count - 1]))
		d->more |= d->digits[--d->count] != 0;
}

static inline void hf_decimal_double(struct hf_decimal *d, int bits)
{
	uint32_t carry = 0;

	for (int i = d->count - 1; i >= -HF_DECIMAL_SPARE; i--) {
		carry += i >= 0 ? (uint32_t)d->digits[i] << bits : 0;
		d->digits[i + HF_DECIMAL_SPARE] = (uint8_t)(carry % 10);
		carry /= 10;
	}
	d->count += HF_DECIMAL_SPARE;
	d->point += HF_DECIMAL_SPARE;
}

static inline void hf_decimal_halve(struct hf_decimal *d, int bits)
{
	uint32_t rest = 0;
	int i;

	for (i = 0; i < d->count || (rest && i < (int)sizeof(d->digits)); i++) {
		rest = 10 * rest + (i < d->count ? d->digits[i] : 0);
		d->digits[i] = (uint8_t)(rest >> bits);
		rest &= (1u << bits) - 1;
	}
	d->count = i;
	d->more |= rest != 0;
}

/* Multiplies by two to the power of @bits. */
static inline void hf_decimal_scale(struct hf_decimal *d, int bits)
{
	while (bits) {
		int step = bits > HF_DECIMAL_STEP  ? HF_DECIMAL_STEP :
			   bits < -HF_DECIMAL_STEP ? -HF_DECIMAL_STEP :
						     bits;

		if (step > 0)
			hf_decimal_double(d, step);
		else
			hf_decimal_halve(d, -step);
		hf_decimal_trim(d);
		bits -= step;
	}
}

/* Keeps @count digits. A tie goes to the even one. */
static inline void hf_decimal_round(struct hf_decimal *d, int count)
{
	bool up;

	if (count >= d->count)
		return;
	up = count >= 0 && (d->digits[count] > 5 ||
			    (d->digits[count] == 5 && (d->more || count + 1 < d->count ||
						       (count && d->digits[count - 1] % 2))));
	d->count = count > 0 ? count : 0;
	d->more = false;
	while (up && d->count && d->digits[d->count - 1] == 9)
		d->count--;
	if (up && d->count) {
		d->digits[d->count - 1]++;
	} else if (up) {
		d->digits[d->count++] = 1;
		d->point++;
	}
	hf_decimal_trim(d);
}

/* @x is finite, and not negative. */
static inline void hf_decimal_from(struct hf_decimal *d, double x)
{
	int exponent;
	uint64_t mantissa = (uint64_t)(__builtin_frexp(x, &exponent) * 0x1p53);

	d->count = d->point = 16;
	d->more = false;
	for (int i = d->count - 1; i >= 0; i--, mantissa /= 10)
		d->digits[i] = (uint8_t)(mantissa % 10);
	hf_decimal_trim(d);
	hf_decimal_scale(d, exponent - 53);
}

/* The nearest REAL (if @single) or LREAL. It uses @d up. */
static inline double hf_decimal_value(struct hf_decimal *d, bool single)
{
	int exponent = 0, precision = single ? 24 : 53, lowest = single ? -149 : -1074;
	uint64_t mantissa = 0;

	if (!d->count || d->point < -330)
		return 0;
	if (d->point > 310)
		return __builtin_inf();
	while (d->point || d->digits[0] < 5) {
		int bits = d->point ? -3 * d->point : 1;

		hf_decimal_scale(d, bits);
		exponent -= bits;
	}
	if (precision > exponent - lowest)
		precision = exponent - lowest;
	hf_decimal_scale(d, precision);
	hf_decimal_round(d, d->point);
	for (int i = 0; i < d->point; i++)
		mantissa = 10 * mantissa + (i < d->count ? d->digits[i] : 0);
	return __builtin_ldexp((double)mantissa, exponent - precision);
}

#endif
