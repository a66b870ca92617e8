// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Parses and formats durations such as 1s500ms, in exact integer arithmetic. */
#include "base/duration.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "base/macros.h"

static const struct {
	const char *name;
	uint64_t ns;
} units[] = {
	{ "d", HF_NS_PER_DAY },
	{ "h", 3600 * HF_NS_PER_S },
	{ "m", 60 * HF_NS_PER_S },
	{ "s", HF_NS_PER_S },
	{ "ms", HF_NS_PER_MS },
	{ "us", HF_NS_PER_US },
	{ "ns", 1 },
};

static const char *skip_digits(const char *text)
{
	while (isdigit((unsigned char)*text))
		text += text[1] == '_' && isdigit((unsigned char)text[2]) ? 2 : 1;
	return text;
}

/*
 * Reads the digits from @start to @end as a decimal fraction of @unit, rounded to the nearest ns.
 */
static uint64_t fraction(const char *start, const char *end, uint64_t unit)
{
	uint64_t tenths = 0;

	while (end-- > start)
		if (*end != '_')
			tenths = tenths / 10 + (*end - '0') * unit;
	return (tenths + 5) / 10;
}

/*
 * Reads one number with its unit from *@text, and adds it to *@total. *@unit is the index of the
 * largest unit that may still come, and is moved past the one that was read.
 */
static int add_part(const char **text, size_t *unit, uint64_t *total)
{
	const char *point = skip_digits(*text);
	const char *name = *point == '.' ? skip_digits(point + 1) : point;
	uint64_t ns = 0;
	size_t length = 0;

	if (point == *text || name == point + 1)
		return -EINVAL;
	while (isalpha((unsigned char)name[length]))
		length++;
	while (*unit < HF_COUNT(units) && (strlen(units[*unit].name) != length ||
					   strncasecmp(name, units[*unit].name, length)))
		++*unit;
	if (*unit == HF_COUNT(units))
		return -EINVAL;

	for (const char *digit = *text; digit < point; digit++)
		if (*digit != '_' && (__builtin_mul_overflow(ns, 10, &ns) ||
				      __builtin_add_overflow(ns, *digit - '0', &ns)))
			return -ERANGE;
	if (__builtin_mul_overflow(ns, units[*unit].ns, &ns) ||
	    __builtin_add_overflow(ns, fraction(point + 1, name, units[*unit].ns), &ns) ||
	    __builtin_add_overflow(*total, ns, total))
		return -ERANGE;
	*text = name + length + (name[length] == '_' && name[length + 1]);
	++*unit;
	return 0;
}

int hf_duration_parse(const char *text, int64_t *ns, struct hf_error *error)
{
	const char *rest = strncasecmp(text, "T#", 2) ? text : text + 2;
	bool negative = *rest == '-';
	uint64_t total = 0;
	size_t unit = 0;
	int ret;

	rest += negative || *rest == '+';
	do
		ret = add_part(&rest, &unit, &total);
	while (!ret && *rest);

	if (ret == -EINVAL)
		return hf_fail(error, ret, "'%.80s' is not a duration such as 50ms or 1m30s", text);
	if (ret || total > (uint64_t)INT64_MAX + negative)
		return hf_fail(error, -ERANGE, "%.80s is too long: the limit is 106751 days", text);
	*ns = (int64_t)(negative ? -total : total);
	return 0;
}

char *hf_duration_format(int64_t ns, char buffer[HF_DURATION_SIZE])
{
	uint64_t rest = ns < 0 ? -(uint64_t)ns : (uint64_t)ns;
	int length = snprintf(buffer, HF_DURATION_SIZE, "%s", ns < 0 ? "-" : ns ? "" : "0s");

	for (size_t i = 0; i < HF_COUNT(units); i++) {
		uint64_t count = rest / units[i].ns;

		if (count)
			length += snprintf(buffer + length, HF_DURATION_SIZE - length,
					   "%" PRIu64 "%s", count, units[i].name);
		rest -= count * units[i].ns;
	}
	return buffer;
}
