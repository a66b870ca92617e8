/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* For generated code: arithmetic that has a defined result for every input. */
#ifndef HF_SUPPORT_NUMBER_H
#define HF_SUPPORT_NUMBER_H

#include "holdfast/code.h"

/* The standard defines x MOD 0 as 0. Dividing the lowest number by -1 wraps. */
#define HF_DIVISION(bits)                                                                   \
	static inline int##bits##_t hf_divide_s##bits(struct hf_scan *scan, uint32_t site,  \
						      int##bits##_t a, int##bits##_t b)     \
	{                                                                                   \
		if (!b)                                                                     \
			hf_scan_trap(scan, HF_TRAP_DIVISION, site, 0);                      \
		return b == -1 ? (int##bits##_t)(0 - (uint##bits##_t)a) : a / b;            \
	}                                                                                   \
	static inline uint##bits##_t hf_divide_u##bits(struct hf_scan *scan, uint32_t site, \
						       uint##bits##_t a, uint##bits##_t b)  \
	{                                                                                   \
		if (!b)                                                                     \
			hf_scan_trap(scan, HF_TRAP_DIVISION, site, 0);                      \
		return a / b;                                                               \
	}                                                                                   \
	static inline int##bits##_t hf_modulo_s##bits(int##bits##_t a, int##bits##_t b)     \
	{                                                                                   \
		return !b || b == -1 ? 0 : a % b;                                           \
	}                                                                                   \
	static inline uint##bits##_t hf_modulo_u##bits(uint##bits##_t a, uint##bits##_t b)  \
	{                                                                                   \
		return b ? a % b : 0;                                                       \
	}

HF_DIVISION(32)
HF_DIVISION(64)

#define HF_SHIFTS(bits)                                                           \
	static inline uint##bits##_t hf_shl##bits(uint##bits##_t x, uint64_t n)   \
	{                                                                         \
		return n < (bits) ? (uint##bits##_t)(x * 1u << n) : 0;            \
	}                                                                         \
	static inline uint##bits##_t hf_shr##bits(uint##bits##_t x, uint64_t n)   \
	{                                                                         \
		return n < (bits) ? x >> n : 0;                                   \
	}                                                                         \
	static inline uint##bits##_t hf_rol##bits(uint##bits##_t x, uint64_t n)   \
	{                                                                         \
		return (uint##bits##_t)(x * 1u << n % (bits) | x >> -n % (bits)); \
	}                                                                         \
	static inline uint##bits##_t hf_ror##bits(uint##bits##_t x, uint64_t n)   \
	{                                                                         \
		return hf_rol##bits(x, -n);                                       \
	}

HF_SHIFTS(8)
HF_SHIFTS(16)
HF_SHIFTS(32)
HF_SHIFTS(64)

/* SHR keeps the sign of a signed integer, as it does in CODESYS. */
static inline int64_t hf_shr_signed(int64_t x, uint64_t n)
{
	return x >> (n < 63 ? n : 63);
}

#define HF_EXTREMES(class, type)                          \
	static inline type hf_min_##class(type a, type b) \
	{                                                 \
		return b < a ? b : a;                     \
	}                                                 \
	static inline type hf_max_##class(type a, type b) \
	{                                                 \
		return b > a ? b : a;                     \
	}

HF_EXTREMES(signed, int64_t)
HF_EXTREMES(unsigned, uint64_t)
HF_EXTREMES(real, float)
HF_EXTREMES(lreal, double)

static inline int64_t hf_abs_signed(int64_t x)
{
	return x < 0 ? (int64_t)(0 - (uint64_t)x) : x;
}

#define hf_abs_real	__builtin_fabsf
#define hf_abs_lreal	__builtin_fabs
#define hf_is_finite(x) (__builtin_isfinite(x) != 0)
#define hf_trunc	__builtin_trunc
#define hf_sqrt		__builtin_sqrt
#define hf_pow		__builtin_pow
#define hf_log		__builtin_log
#define hf_log10	__builtin_log10
#define hf_exp		__builtin_exp
#define hf_sin		__builtin_sin
#define hf_cos		__builtin_cos
#define hf_tan		__builtin_tan
#define hf_asin		__builtin_asin
#define hf_acos		__builtin_acos
#define hf_atan		__builtin_atan
#define hf_atan2	__builtin_atan2

/* To the nearest integer, a tie to the even one. What is out of range saturates, and NaN is 0. */
static inline int64_t hf_round_signed(double x, uint64_t max)
{
	if (__builtin_fabs(x) < (double)max)
		return __builtin_llrint(x);
	if (x > 0)
		return (int64_t)max;
	if (x < 0)
		return x > -(double)max - 0.5 ? -(int64_t)max : -(int64_t)max - 1;
	return 0;
}

static inline uint64_t hf_round_unsigned(double x, uint64_t max)
{
	if (x > 0 && x < (double)max)
		return x < 0x1p53 ? (uint64_t)__builtin_llrint(x) : (uint64_t)x;
	return x > 0 ? max : 0;
}

static inline int64_t hf_time_times(int64_t time, double factor)
{
	return hf_round_signed((double)time * factor, INT64_MAX);
}

static inline int64_t hf_time_over(struct hf_scan *scan, uint32_t site, int64_t time,
				   double divisor)
{
	if (divisor == 0)
		hf_scan_trap(scan, HF_TRAP_DIVISION, site, 0);
	return hf_round_signed((double)time / divisor, INT64_MAX);
}

static inline uint64_t hf_swap_bytes(uint64_t x, uint32_t size)
{
	return __builtin_bswap64(x) >> (64 - 8 * size);
}

static inline uint8_t hf_is_bcd(uint64_t bcd)
{
	while (bcd && (bcd & 15) < 10)
		bcd >>= 4;
	return !bcd;
}

static inline uint64_t hf_to_bcd(uint64_t number)
{
	uint64_t bcd = 0;

	for (unsigned int shift = 0; shift < 64 && number; shift += 4, number /= 10)
		bcd |= number % 10 << shift;
	return bcd;
}

static inline uint64_t hf_from_bcd(uint64_t bcd)
{
	uint64_t number = 0;

	for (uint64_t weight = 1; bcd; bcd >>= 4, weight *= 10)
		number += (bcd & 15) * weight;
	return number;
}

#endif
