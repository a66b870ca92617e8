/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Checked access to JSON that may hold anything. Private to user/app/. */
#ifndef HF_APP_TYPES_MEMBER_H
#define HF_APP_TYPES_MEMBER_H

#include <jansson.h>

#include "app/types/type.h"

/*
 * The first complaint sticks in @status. After it, getters give harmless values (the least number,
 * an empty name, an empty list), so that a run of them needs one check, before anything is indexed.
 */
struct hf_reader {
	int status;
	struct hf_error *error;
};

#define hf_reader_require(reader, condition, ...)                                          \
	do {                                                                               \
		if (!(reader)->status && !(condition))                                     \
			(reader)->status = hf_fail((reader)->error, -EINVAL, __VA_ARGS__); \
	} while (0)

/* @what names @value in a complaint. */
int64_t hf_read_integer(struct hf_reader *reader, const json_t *value, const char *what,
			int64_t min, int64_t max);
const char *hf_read_name(struct hf_reader *reader, const json_t *value, const char *what);

int64_t hf_member_integer(struct hf_reader *reader, const json_t *object, const char *key,
			  int64_t min, int64_t max);
const char *hf_member_name(struct hf_reader *reader, const json_t *object, const char *key);
bool hf_member_flag(struct hf_reader *reader, const json_t *object, const char *key);

/* Whether the member is there, and not null. */
bool hf_member_present(const json_t *object, const char *key);

/*
 * Returns zeroed room, @size bytes an entry, for the list *@list, which is empty if it is absent.
 * The caller frees it. After a complaint it is NULL, and *@count is 0.
 */
void *hf_member_list(struct hf_reader *reader, const json_t *object, const char *key, size_t size,
		     const json_t **list, uint32_t *count);

/* The type that @key refers to, which is one of @count @types; BOOL after a complaint. */
const struct hf_type *hf_member_type(struct hf_reader *reader, const json_t *object,
				     const char *key, const struct hf_type *types, uint32_t count);

/* Reads @types[@index], which starts as all zeros, and may be half filled after a complaint. */
void hf_read_type(struct hf_reader *reader, const json_t *object, struct hf_type *types,
		  uint32_t index);

#endif
