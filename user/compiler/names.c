// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Interned names, the symbol table, and the search for the name nearest to a misspelt one. */
#include <string.h>

#include "base/text/suggest.h"
#include "compiler/unit.h"

struct binding {
	const void *space;
	struct name *name;
	void *value;
	struct binding *next;
};

static char upper(char c)
{
	return c >= 'a' && c <= 'z' ? (char)(c - 'a' + 'A') : c;
}

static void grow_names(struct unit *u)
{
	size_t slots = u->name_slots ? 4 * u->name_slots : 1024;
	struct name **table = hf_st_alloc(u, slots * sizeof(void *));

	for (size_t i = 0; i < u->name_slots; i++) {
		for (struct name *name = u->name_table[i], *next; name; name = next) {
			next = name->next;
			name->next = table[name->hash & (slots - 1)];
			table[name->hash & (slots - 1)] = name;
		}
	}
	u->name_table = table;
	u->name_slots = slots;
}

struct name *hf_st_intern(struct unit *u, const char *text, size_t length)
{
	uint32_t hash = 2166136261u;
	struct name **slot, *name;
	char *key;

	if (u->name_count >= u->name_slots)
		grow_names(u);
	for (size_t i = 0; i < length; i++)
		hash = (hash ^ (uint8_t)text[i]) * 16777619u;
	hash ^= hash >> 15;
	slot = &u->name_table[hash & (u->name_slots - 1)];
	for (name = *slot; name; name = name->next)
		if (name->hash == hash && !strncmp(name->text, text, length) && !name->text[length])
			return name;

	name = NEW(u, struct name, .hash = hash, .next = *slot);
	name->text = memcpy(hf_st_alloc(u, length + 1), text, length);
	name->key = name;
	*slot = name;
	u->name_count++;

	key = hf_st_alloc(u, length + 1);
	for (size_t i = 0; i < length; i++)
		key[i] = upper(text[i]);
	if (strcmp(key, name->text) != 0)
		name->key = hf_st_intern(u, key, length);
	return name;
}

struct name *hf_st_name(struct unit *u, const char *text)
{
	return hf_st_intern(u, text, strlen(text));
}

bool hf_st_name_is(const struct name *name, const char *upper_case)
{
	return name && !strcmp(name->key->text, upper_case);
}

static size_t slot_of(const void *space, const struct name *name, size_t slots)
{
	return (((uintptr_t)space * 0x9e3779b97f4a7c15ull >> 32) + name->key->hash) & (slots - 1);
}

static void grow_bindings(struct unit *u)
{
	size_t slots = u->binding_slots ? 4 * u->binding_slots : 1024;
	struct binding **table = hf_st_alloc(u, slots * sizeof(void *));

	for (size_t i = 0; i < u->binding_slots; i++) {
		for (struct binding *b = u->binding_table[i], *next; b; b = next) {
			size_t slot = slot_of(b->space, b->name, slots);

			next = b->next;
			b->next = table[slot];
			table[slot] = b;
		}
	}
	u->binding_table = table;
	u->binding_slots = slots;
}

/* The last binding is cached, because in a large source each table lookup is a cache miss. */
void *hf_st_lookup(struct unit *u, const void *space, const struct name *name)
{
	struct name *key = name->key;
	struct binding *b = key->recent;

	if (b && b->space != space)
		b = u->binding_table[slot_of(space, name, u->binding_slots)];
	while (b && (b->space != space || b->name->key != key))
		b = b->next;
	if (b)
		key->recent = b;
	return b ? b->value : NULL;
}

void *hf_st_bind(struct unit *u, const void *space, struct name *name, void *value)
{
	void *earlier = hf_st_lookup(u, space, name);
	struct binding **slot;

	if (earlier)
		return earlier;
	if (u->binding_count++ >= u->binding_slots)
		grow_bindings(u);
	slot = &u->binding_table[slot_of(space, name, u->binding_slots)];
	*slot = NEW(u, struct binding, space, name, value, *slot);
	name->key->recent = *slot;
	return NULL;
}

void hf_st_guess_word(struct guess *guess, const char *word)
{
	size_t m = strlen(guess->wrong), n = strlen(word), limit = MIN((m + 1) / 3, 3), distance;
	struct hf_suggestion suggestion = { guess->wrong, m };

	if (n > m + limit || m > n + limit)
		return;
	hf_suggestion_offer(&suggestion, word);
	distance = suggestion.distance;
	if (distance > limit || !distance)
		return;
	/* The order of a hash table must not decide between equals. */
	if (!guess->best || distance < guess->distance ||
	    (distance == guess->distance && strcmp(word, guess->best) < 0)) {
		guess->best = word;
		guess->distance = distance;
	}
}

void hf_st_guess_space(struct unit *u, struct guess *guess, const void *space)
{
	for (size_t i = 0; i < u->binding_slots; i++)
		for (struct binding *b = u->binding_table[i]; b; b = b->next)
			if (b->space == space)
				hf_st_guess_word(guess, b->name->text);
}

const char *hf_st_guess_text(struct unit *u, const struct guess *guess)
{
	return guess->best ? hf_st_format(u, "; did you mean '%s'?", guess->best) : "";
}
