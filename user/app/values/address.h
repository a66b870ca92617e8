/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Addresses in the process image, such as %QX0.1 and %MW100. */
#ifndef HF_APP_VALUES_ADDRESS_H
#define HF_APP_VALUES_ADDRESS_H

#include "app/types/type.h"

struct hf_address {
	uint32_t offset; /* in the data memory */
	uint32_t room; /* bytes from there to the end of the table for its zone and size */
	const struct hf_type *type; /* BOOL, BYTE, WORD, DWORD or LWORD */
};

int hf_address_parse(const char *text, struct hf_address *address, struct hf_error *error);

/* The same, as the parse function of a key in the settings. The type is NULL until it is set. */
static inline int hf_address_parse_key(const char *text, void *address, struct hf_error *error)
{
	return hf_address_parse(text, address, error);
}

#define HF_ADDRESS_SIZE 16

/* The address of the cell that holds the byte at @offset, which is in the image. Returns @buffer.
 */
char *hf_address_format(uint32_t offset, char buffer[HF_ADDRESS_SIZE]);

#endif
