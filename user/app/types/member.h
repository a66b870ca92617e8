/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Reads members of untrusted JSON, checking their types and limits. Private to user/app/.
 *
 * A reader lives on its caller's stack, in any thread. The strings that it returns belong to the
 * JSON.
 */
#ifndef HF_APP_TYPES_MEMBER_H
#define HF_APP_TYPES_MEMBER_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

/*
 * @status keeps the first error. After it, every function returns a harmless value (the minimum, an
 * empty name or an empty list), so a series of reads needs only one check. That check must come
 * before a result is used as an index.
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

/* These two read @value itself, which an error message calls @what. */
int64_t hf_read_integer(struct hf_reader *reader, const json_t *value, const char *what,
			int64_t min, int64_t max);
const char *hf_read_name(struct hf_reader *reader, const json_t *value, const char *what);

/* These read the member @key of @object. A flag that is absent is false. */
int64_t hf_member_integer(struct hf_reader *reader, const json_t *object, const char *key,
			  int64_t min, int64_t max);
const char *hf_member_name(struct hf_reader *reader, const json_t *object, const char *key);
bool hf_member_flag(struct hf_reader *reader, const json_t *object, const char *key);

/* Returns whether the member exists and is not null. */
bool hf_member_present(const json_t *object, const char *key);

/*
 * Sets *@list to the list @key and *@count to its length, which is 0 if it is absent. Returns a
 * zeroed array with @size bytes for each entry, which the caller frees. After an error, the result
 * is NULL and *@count is 0.
 */
void *hf_member_list(struct hf_reader *reader, const json_t *object, const char *key, size_t size,
		     const json_t **list, uint32_t *count);

#endif
