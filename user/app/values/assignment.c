// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Parses a literal or an initialiser into the bytes to write and a mask of which bytes those are.
 */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "app/values/literal.h"
#include "app/values/value.h"
#include "base/text/suggest.h"

#define SPACE " \t\r\n"

struct parser {
	const char *rest;
	struct hf_assignment *result;
	struct hf_error *error;
};

static int parse_value(struct parser *parser, const struct hf_type *type, uint32_t offset);

static void skip_space(struct parser *parser)
{
	parser->rest += strspn(parser->rest, SPACE);
}

static bool accept(struct parser *parser, const char *token)
{
	skip_space(parser);
	if (strncmp(parser->rest, token, strlen(token)))
		return false;
	parser->rest += strlen(token);
	return true;
}

static int expect(struct parser *parser, const char *token)
{
	if (accept(parser, token))
		return 0;
	if (!*parser->rest)
		return hf_fail(parser->error, -EINVAL, "expected '%s' at the end", token);
	return hf_fail(parser->error, -EINVAL, "expected '%s' at '%.40s'", token, parser->rest);
}

static int parse_leaf(struct parser *parser, const struct hf_type *type, uint32_t offset)
{
	uint8_t *value = parser->result->bytes + offset;
	size_t length;
	char *literal;
	int ret;

	memset(value, 0, type->size);
	memset(parser->result->mask + offset, 0xff, type->size);
	skip_space(parser);
	if (hf_type_is_text(type))
		return hf_quoted_parse(type, &parser->rest, value, parser->error);

	length = strcspn(parser->rest, SPACE ",)]");
	literal = strndup(parser->rest, length);
	if (!literal)
		return hf_fail_memory(parser->error);
	parser->rest += length;
	ret = hf_literal_parse(type, literal, value, parser->error);
	free(literal);
	return ret;
}

/*
 * Parses one item of an array's initialiser: a value, COUNT(value), or COUNT(), which skips
 * elements. Advances *@offset, but not beyond @end.
 */
static int parse_elements(struct parser *parser, const struct hf_type *element, uint32_t *offset,
			  uint32_t end)
{
	struct hf_assignment *result = parser->result;
	unsigned long long count = 1;
	bool repeated = false;
	int ret = 0;

	skip_space(parser);
	if (isdigit((unsigned char)*parser->rest)) {
		char *after;
		unsigned long long number = strtoull(parser->rest, &after, 10);

		repeated = after[strspn(after, SPACE)] == '(';
		if (repeated) {
			parser->rest = after + strspn(after, SPACE) + 1;
			count = number;
		}
	}
	if (!count)
		return hf_fail(parser->error, -EINVAL, "an element cannot be repeated 0 times");
	if (*offset == end || count > (end - *offset) / element->size)
		return hf_fail(parser->error, -ERANGE, "there are more values than elements");

	if (!repeated || !accept(parser, ")")) {
		ret = parse_value(parser, element, *offset);
		if (!ret && repeated)
			ret = expect(parser, ")");
	}
	for (*offset += element->size; !ret && --count; *offset += element->size) {
		memcpy(result->bytes + *offset, result->bytes + *offset - element->size,
		       element->size);
		memcpy(result->mask + *offset, result->mask + *offset - element->size,
		       element->size);
	}
	return ret;
}

static int parse_member(struct parser *parser, const struct hf_type *type, uint32_t offset)
{
	struct hf_suggestion nearest = { NULL };
	const struct hf_field *field;
	int ret;

	skip_space(parser);
	nearest.wanted = parser->rest;
	nearest.length = strcspn(parser->rest, SPACE ":=,)");
	field = hf_index_find(&type->index, nearest.wanted, nearest.length);
	if (!field || field->hidden) {
		for (uint32_t i = 0; i < type->count; i++)
			if (!type->fields[i].hidden)
				hf_suggestion_offer(&nearest, type->fields[i].name);
		hf_error_set(parser->error, "there is no member '%.*s'", (int)nearest.length,
			     nearest.wanted);
		hf_suggestion_explain(&nearest, parser->error);
		return -ENOENT;
	}
	if (field->constant)
		return hf_fail(parser->error, -EPERM, "%s is a constant", field->name);
	parser->rest += nearest.length;
	ret = expect(parser, ":=");
	if (!ret)
		ret = parse_value(parser, field->type, offset + field->offset);
	return ret ? hf_fail_within(parser->error, ret, "%s", field->name) : 0;
}

static int parse_value(struct parser *parser, const struct hf_type *type, uint32_t offset)
{
	bool array = type->kind == HF_KIND_ARRAY;
	uint32_t end = offset + type->size;
	int ret;

	if (hf_type_is_leaf(type))
		return parse_leaf(parser, type, offset);
	if (!accept(parser, array ? "[" : "("))
		return hf_fail(parser->error, -EINVAL, "expected %s",
			       array ? "an array such as [1, 2, 3]" :
				       "members such as (name := value)");
	if (accept(parser, array ? "]" : ")"))
		return 0;
	do
		ret = array ? parse_elements(parser, type->element, &offset, end) :
			      parse_member(parser, type, offset);
	while (!ret && accept(parser, ","));
	return ret ? ret : expect(parser, array ? "]" : ")");
}

static int parse_whole(struct parser *parser, const struct hf_type *type)
{
	int ret;

	if (hf_type_is_text(type) && !hf_quoted_starts(parser->rest)) {
		memset(parser->result->mask, 0xff, type->size);
		return hf_quoted_take(type, parser->rest, parser->result->bytes, parser->error);
	}
	ret = parse_value(parser, type, 0);
	skip_space(parser);
	if (!ret && *parser->rest)
		return hf_fail(parser->error, -EINVAL, "unexpected '%.40s' after the value",
			       parser->rest);
	return ret;
}

int hf_assignment_parse(struct hf_assignment *assignment, const struct hf_variable *variable,
			const char *text, struct hf_error *error)
{
	struct parser parser = { text, assignment, error };
	int ret;

	*assignment = (struct hf_assignment){ variable->offset, variable->type->size, NULL, NULL };
	if (variable->constant)
		return hf_fail(error, -EPERM, "it is a constant");
	assignment->bytes = calloc(assignment->size + 1, 2);
	if (!assignment->bytes)
		return hf_fail_memory(error);
	assignment->mask = assignment->bytes + assignment->size;
	ret = parse_whole(&parser, variable->type);
	if (ret) {
		hf_assignment_free(assignment);
	} else if (variable->bit) {
		*assignment->bytes *= variable->bit;
		*assignment->mask = variable->bit;
	}
	return ret;
}

int hf_assignment_make(struct hf_assignment *assignment, const struct hf_tables *tables,
		       const struct hf_layout *layout, const char *name, const char *text,
		       struct hf_error *error)
{
	struct hf_variable variable;
	int ret = hf_name_resolve(tables, layout, name, &variable, error);

	*assignment = (struct hf_assignment){ 0 };
	if (ret)
		return ret;
	ret = hf_assignment_parse(assignment, &variable, text, error);
	return ret ? hf_fail_within(error, ret, "cannot set %s", name) : 0;
}

void hf_assignment_apply(const struct hf_assignment *assignment, uint8_t *memory)
{
	for (uint32_t i = 0; i < assignment->size; i++)
		if (assignment->mask[i])
			memory[assignment->offset + i] = assignment->bytes[i];
}

int hf_assignment_compact(struct hf_assignment *assignment, struct hf_spans *spans)
{
	uint8_t *next = assignment->bytes;

	for (uint32_t start = 0, end; start < assignment->size; start = end + 1) {
		for (end = start; end < assignment->size && assignment->mask[end]; end++)
			*next++ = assignment->bytes[end];
		if (hf_spans_add(spans, assignment->offset + start, assignment->offset + end))
			return -ENOMEM;
	}
	return 0;
}

void hf_assignment_free(struct hf_assignment *assignment)
{
	free(assignment->bytes);
	*assignment = (struct hf_assignment){ 0 };
}
