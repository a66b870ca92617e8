// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Writes and parses backups of retained values. Each array element has a line of its own, so that
 * it is restored to the same index in a program whose array bounds differ.
 */
#include "app/retain/backup.h"

#include <stdlib.h>
#include <string.h>

#include "app/values/value.h"
#include "base/assert.h"

#define HEADING "# Holdfast retained values, version "
#define VERSION 1
#define BLANKS	" \t"

struct writer {
	const uint8_t *memory;
	struct hf_text value;
	FILE *out;
};

static int write_value(void *context, const char *name, const struct hf_variable *variable)
{
	struct writer *writer = context;

	if (!variable->retained || variable->constant || variable->type->kind == HF_KIND_POINTER)
		return 0;
	hf_text_truncate(&writer->value, 0);
	hf_value_print(variable->type, writer->memory + variable->offset, &writer->value);
	if (writer->value.failed)
		return -ENOMEM;
	if (fprintf(writer->out, "%s = %s\n", name, hf_text_get(&writer->value)) < 0)
		return hf_errno();
	return 0;
}

int hf_backup_write(const struct hf_description *description, const void *packed, size_t size,
		    FILE *out, struct hf_error *error)
{
	struct writer writer = { .out = out };
	uint8_t *memory;
	int ret = hf_retain_unpack(description, packed, size, &memory, error);

	if (ret)
		return ret;
	writer.memory = memory;
	fprintf(out, HEADING "%d\n# application %s\n", VERSION, description->application);
	ret = hf_name_walk(&description->tables, &description->layout, write_value, &writer);
	if (!ret && fflush(out))
		ret = hf_errno();
	hf_text_free(&writer.value);
	free(memory);
	return ret ? hf_fail(error, ret, "cannot write the values: %s", strerror(-ret)) : 0;
}

struct parser {
	const struct hf_tables *tables;
	const struct hf_layout *layout;
	struct hf_backup *backup;
	/*
	 * Marks the bytes that have been set. Until parsing ends, this and backup->bytes are
	 * indexed by offsets in the data memory.
	 */
	uint8_t *mask;
	uint32_t size;
	bool has_heading; /* the heading line has been seen */
	struct hf_error *error;
};

static bool is_wholly_retained(const struct hf_type *type, bool retained)
{
	if (hf_type_is_leaf(type))
		return retained;
	if (type->kind == HF_KIND_ARRAY)
		return is_wholly_retained(type->element, retained);
	for (uint32_t i = 0; i < type->count; i++) {
		const struct hf_field *field = &type->fields[i];

		if (!field->hidden && !field->constant &&
		    !is_wholly_retained(field->type, hf_field_retained(field, retained)))
			return false;
	}
	return true;
}

/* Returns why @name cannot be set from a backup, or NULL. */
static const char *find(const struct parser *parser, const char *name, struct hf_variable *variable)
{
	if (hf_name_resolve(parser->tables, parser->layout, name, variable, NULL))
		return "the program has no such variable";
	if (variable->constant || !variable->type->retains[variable->retained])
		return "the program does not retain it";
	if (!is_wholly_retained(variable->type, variable->retained))
		return "the program retains only parts of it";
	return variable->type->kind == HF_KIND_POINTER ? "a pointer cannot be set" : NULL;
}

static char *trim(char *text)
{
	char *end = text + strlen(text);

	while (end > text && strchr(BLANKS, end[-1]))
		*--end = '\0';
	return text + strspn(text, BLANKS);
}

static int parse_setting(struct parser *parser, const char *name, const char *value)
{
	struct hf_assignment assignment;
	struct hf_variable variable;
	const char *why = find(parser, name, &variable);
	int ret;

	if (why && hf_lines_add(&parser->backup->skipped, "%s: %s", name, why))
		return hf_fail_memory(parser->error);
	if (why)
		return 0;
	ret = hf_assignment_parse(&assignment, &variable, value, parser->error);
	if (ret)
		return hf_fail_within(parser->error, ret, "%s", name);
	hf_assignment_apply(&assignment, parser->backup->bytes);
	for (uint32_t i = 0; i < assignment.size; i++)
		if (assignment.mask[i])
			parser->mask[assignment.offset + i] = 1;
	hf_assignment_free(&assignment);
	parser->backup->count++;
	return 0;
}

static int parse_line(struct parser *parser, char *line)
{
	char *value = strchr(line, '=');

	if (!strncmp(line, HEADING, strlen(HEADING))) {
		parser->has_heading = true;
		if (strtol(line + strlen(HEADING), NULL, 10) != VERSION)
			return hf_fail(parser->error, -ENOTSUP,
				       "the backup has version %.20s, and this Holdfast reads %d",
				       line + strlen(HEADING), VERSION);
	}
	if (!*line || *line == '#')
		return 0;
	if (!value || value == line || !value[1])
		return hf_fail(parser->error, -EINVAL, "expected NAME = VALUE");
	*value++ = '\0';
	return parse_setting(parser, trim(line), trim(value));
}

static int parse_lines(struct parser *parser, const char *path, char *text)
{
	for (size_t number = 1; *text; number++) {
		char *line = text, *end = text + strcspn(text, "\r\n");
		int ret;

		text = end + (*end == '\r');
		text += *text == '\n';
		*end = '\0';
		ret = parse_line(parser, trim(line));
		if (ret)
			return hf_fail_within(parser->error, ret, "%s:%zu", path, number);
	}
	if (!parser->has_heading && !parser->backup->count && !parser->backup->skipped.count)
		return hf_fail(parser->error, -ENODATA, "%s holds no values", path);
	return 0;
}

int hf_backup_parse(struct hf_backup *backup, const char *path, char *text,
		    const struct hf_tables *tables, const struct hf_layout *layout,
		    struct hf_error *error)
{
	struct parser parser = { tables, layout, backup, .error = error };
	struct hf_spans retained = { 0 };
	int ret;

	*backup = (struct hf_backup){ 0 };
	if (hf_retain_spans(tables, layout, &retained))
		return hf_fail_memory(error);
	parser.size = retained.items[retained.count - 1].end;
	hf_spans_free(&retained);
	backup->bytes = calloc(parser.size, 2);
	if (!backup->bytes)
		return hf_fail_memory(error);
	parser.mask = backup->bytes + parser.size;

	ret = parse_lines(&parser, path, text);
	if (!ret && hf_assignment_compact(
			    &(struct hf_assignment){ 0, parser.size, backup->bytes, parser.mask },
			    &backup->spans))
		ret = hf_fail_memory(error);
	if (ret)
		hf_backup_free(backup);
	return ret;
}

void hf_backup_apply(const struct hf_backup *backup, const struct hf_description *description,
		     void *packed)
{
	const struct hf_span *retained = description->spans.items;
	const uint8_t *bytes = backup->bytes;
	uint8_t *start = packed;

	for (size_t i = 0; i < backup->spans.count; i++) {
		const struct hf_span *span = &backup->spans.items[i];

		for (; retained->end <= span->start; retained++)
			start += retained->end - retained->start;
		if (HF_ASSERT(retained->start <= span->start && span->end <= retained->end))
			memcpy(start + (span->start - retained->start), bytes,
			       span->end - span->start);
		bytes += span->end - span->start;
	}
}

void hf_backup_free(struct hf_backup *backup)
{
	hf_spans_free(&backup->spans);
	hf_lines_free(&backup->skipped);
	free(backup->bytes);
	*backup = (struct hf_backup){ 0 };
}
