/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Addresses in the process image, such as %QX0.1 and %MW100. The image has a zone for each of %I,
 * %Q and %M, and each zone has a separate table of cells for bits, bytes, words and so on.
 *
 * These functions keep no state and allocate nothing, so any thread may call them.
 */
#ifndef HF_APP_TYPES_ADDRESS_H
#define HF_APP_TYPES_ADDRESS_H

#include "app/types/type.h"

struct hf_address {
	uint32_t offset; /* in the data memory */
	uint32_t bytes_left; /* the bytes from this cell to the end of its table */
	const struct hf_type *type; /* BOOL, BYTE, WORD, DWORD or LWORD */
};

int hf_address_parse(const char *text, struct hf_address *address, struct hf_error *error);

/*
 * hf_address_parse() with the signature of a settings key's parse function. The address's type
 * stays NULL if the key is not given.
 */
static inline int hf_address_parse_key(const char *text, void *address, struct hf_error *error)
{
	return hf_address_parse(text, address, error);
}

#define HF_ADDRESS_SIZE 16

/*
 * Writes the address of the cell that holds @offset, which is in the process image. Returns
 * @buffer.
 */
char *hf_address_format(uint32_t offset, char buffer[HF_ADDRESS_SIZE]);

#endif
