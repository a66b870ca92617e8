// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Writes a date as text. */
#include <stdio.h>

#include "base/clock.h"

char *hf_date_format(int64_t date, char buffer[HF_DATE_SIZE])
{
	struct timespec at = hf_timespec(date < 0 ? 0 : date);
	struct tm parts;
	size_t length = strftime(buffer, HF_DATE_SIZE, "%FT%T", gmtime_r(&at.tv_sec, &parts));

	snprintf(buffer + length, HF_DATE_SIZE - length, ".%03dZ",
		 (int)(at.tv_nsec / HF_NS_PER_MS));
	return buffer;
}
