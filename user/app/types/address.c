// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Converts between an address such as %QX0.1 and the offset of its cell in the data memory. */
#include "app/types/address.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/macros.h"
#include "holdfast/code.h"

/* Returns the index of @letter in @letters, ignoring its case, or -1. */
static int position(const char *letters, char letter)
{
	const char *found = letter ? strchr(letters, toupper((unsigned char)letter)) : NULL;

	return found ? (int)(found - letters) : -1;
}

/* Reads a decimal number. Any that is too large for an address gives HF_IMAGE_CELLS. */
static bool read_number(const char **text, uint32_t *number)
{
	const char *start = *text;

	for (*number = 0; isdigit((unsigned char)**text); ++*text)
		*number = MIN(*number * 10 + (**text - '0'), HF_IMAGE_CELLS);
	return *text > start;
}

int hf_address_parse(const char *text, struct hf_address *address, struct hf_error *error)
{
	static const enum hf_kind kinds[] = { HF_KIND_BOOL, HF_KIND_BYTE, HF_KIND_WORD,
					      HF_KIND_DWORD, HF_KIND_LWORD };
	int zone = *text == '%' ? position("IQM", text[1]) : -1;
	int letter = zone < 0 ? -1 : position("XBWDL", text[2]);
	const char *rest = zone < 0 ? "" : text + 2 + (letter >= 0);
	bool bit = letter <= 0;
	uint32_t cell, bit_number = 0;

	if (!read_number(&rest, &cell) ||
	    (bit && (*rest++ != '.' || !read_number(&rest, &bit_number))) || *rest)
		return hf_fail(error, -EINVAL,
			       "'%.80s' is not an address such as %%QX0.1 or %%MW100", text);
	if (bit)
		cell = 8 * cell + bit_number;
	if (bit && (bit_number > 7 || cell >= HF_IMAGE_CELLS))
		return hf_fail(error, -ERANGE,
			       "%.80s is outside the process image: bits go from 0.0 to %u.7", text,
			       HF_IMAGE_CELLS / 8 - 1);
	if (cell >= HF_IMAGE_CELLS)
		return hf_fail(error, -ERANGE,
			       "%.80s is outside the process image: addresses go from 0 to %u",
			       text, HF_IMAGE_CELLS - 1);

	address->type = hf_type_plain(kinds[bit ? 0 : letter]);
	address->offset = hf_image_offset(zone, bit ? 0 : address->type->size, cell);
	address->bytes_left = (HF_IMAGE_CELLS - cell) * address->type->size;
	return 0;
}

char *hf_address_format(uint32_t offset, char buffer[HF_ADDRESS_SIZE])
{
	uint32_t zone = (offset - HF_IMAGE_BASE) / HF_IMAGE_ZONE;
	uint32_t within = (offset - HF_IMAGE_BASE) % HF_IMAGE_ZONE;
	int order = 0;

	while (within >= (2u << order) * HF_IMAGE_CELLS)
		order++;
	if (within < HF_IMAGE_CELLS)
		snprintf(buffer, HF_ADDRESS_SIZE, "%%%cX%u.%u", "IQM"[zone], within / 8,
			 within % 8);
	else
		snprintf(buffer, HF_ADDRESS_SIZE, "%%%c%c%u", "IQM"[zone], "BWDL"[order],
			 (within >> order) - HF_IMAGE_CELLS);
	return buffer;
}
