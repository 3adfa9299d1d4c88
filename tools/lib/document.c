// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <libgen.h>
#include <lunguard/names.h>
#include <stdarg.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "lib/document.h"
#include "lib/file.h"
#include "lib/json_text.h"
#include "lib/text.h"

/* A legacy code page does no harm in a comment, so it is named only beside a mistake. */
static void note(struct document *document, const char *place, const char *cause)
{
	AUTO_FREE char *hint = NULL;

	if (document->mistake)
		return;
	if (document->legacy_line)
		hint = format(" (line %u is in a legacy code page; save the file as UTF-8)",
			      document->legacy_line);
	document->mistake = format("%s: %s%s%s%s", document->name, place, *place ? ": " : "", cause,
				   hint ?: "");
	document->status = STATUS_USAGE;
}

static unsigned int line_at(const char *text, size_t offset)
{
	unsigned int line = 1;

	for (size_t i = 0; i < offset; i++)
		line += text[i] == '\n';
	return line;
}

static void note_at(struct document *document, const char *text, size_t offset, const char *cause)
{
	char place[32];

	snprintf(place, sizeof(place), "line %u", line_at(text, offset));
	note(document, place, cause);
}

/* Return: false if the object already has the key that is the @length bytes at @quoted. */
static bool add_key(json_object *keys, json_tokener *tokener, const char *quoted, size_t length)
{
	AUTO_JSON json_object *key = NULL;
	AUTO_FREE char *folded = NULL;

	json_tokener_reset(tokener);
	key = json_tokener_parse_ex(tokener, quoted, (int)length);
	folded = lower_case(json_object_get_string(key) ?: "");
	if (json_object_object_get_ex(keys, folded, NULL))
		return false;
	json_object_object_add(keys, folded, NULL);
	return true;
}

/* json-c has accepted @text. It lets a repeated key win silently, and cuts a key at a NUL. */
static void check_keys(struct document *document, json_tokener *tokener, const char *text)
{
	json_object *keys[DOCUMENT_DEPTH + 1] = {};
	size_t depth = 0;

	for (const char *c = text, *start; *c && !document->mistake; c++) {
		if (*c == '{' && depth < DOCUMENT_DEPTH)
			keys[++depth] = must(json_object_new_object());
		else if (*c == '}' && depth)
			json_object_put(keys[depth--]);
		else if (*c == '\'')
			note_at(document, text, c - text, "JSON has only double quotes");
		if (*c != '"')
			continue;
		for (start = c++; *c && *c != '"'; c += *c == '\\' && c[1] ? 2 : 1)
			if (*c == '\\' && !strncmp(c, "\\u0000", strlen("\\u0000")))
				note_at(document, text, c - text, "a string has a NUL in it");
		if (!*c)
			break;
		if (depth && c[1 + strspn(c + 1, " \t\n\v\f")] == ':' &&
		    !add_key(keys[depth], tokener, start, c + 1 - start)) {
			AUTO_FREE char *cause = format("the key %.*s is repeated",
						       (int)(c - start < 80 ? c + 1 - start : 80),
						       start);

			note_at(document, text, start - text, cause);
		}
	}
	while (depth)
		json_object_put(keys[depth--]);
}

/* json-c 0.18, when strict, takes any byte over 7Fh in a string for a control character. */
static json_object *parse_strictly(json_tokener *tokener, const struct bytes *text)
{
	AUTO_WIPE struct bytes ascii = { must(malloc(text->size + 1)), text->size };
	json_object *root;

	memcpy(ascii.data, text->data, text->size + 1);
	for (size_t i = 0; i < ascii.size; i++)
		if (ascii.data[i] & 0x80)
			ascii.data[i] = '?';
	json_tokener_set_flags(tokener, JSON_TOKENER_STRICT);
	root = json_tokener_parse_ex(tokener, ascii.data, (int)text->size + 1);
	json_tokener_set_flags(tokener, 0);
	if (json_tokener_get_error(tokener) || !memcmp(ascii.data, text->data, text->size))
		return root;
	json_object_put(root);
	json_tokener_reset(tokener);
	return json_tokener_parse_ex(tokener, text->data, (int)text->size + 1);
}

/* The parser has stopped at @end. A string that ends in a curly quote runs on to the next line. */
static void note_typography(struct document *document, const char *text, size_t end,
			    const char *runaway)
{
	const char *line = memrchr(text, '\n', end), *found, *name;
	AUTO_FREE char *cause = NULL;

	line = runaway && runaway < text + end ? runaway : line ?: text;
	found = find_typography(text + end, 1, &name) ?:
			find_typography(line, text + end - line, &name);
	if (!found)
		return;
	cause = format("this has %s", name);
	note_at(document, text, found - text, cause);
}

static void parse(struct document *document, const struct bytes *text,
		  const struct json_survey *survey)
{
	const char *extension = survey->extension;
	json_tokener *tokener = must(json_tokener_new_ex(DOCUMENT_DEPTH));
	enum json_tokener_error error;
	size_t end;

	document->root = parse_strictly(tokener, text);
	error = json_tokener_get_error(tokener);
	/* It may have taken the terminator too. */
	end = MIN(json_tokener_get_parse_end(tokener), text->size);
	if (!error)
		check_keys(document, tokener, text->data);
	if (error && extension && extension <= text->data + end)
		note_at(document, text->data, extension - text->data,
			*extension == ',' ? "JSON allows no trailing comma" :
					    "JSON allows no comments; use a \"comment\" member");
	if (error) {
		note_typography(document, text->data, end, survey->runaway);
		note_at(document, text->data, end, json_tokener_error_desc(error));
	}
	json_tokener_free(tokener);
}

struct node document_parse(struct document *document, const char *name, struct bytes *text)
{
	struct json_survey survey;
	const char *legacy;

	*document = (struct document){ name };
	if (!text_decode(text)) {
		note(document, "", "this is not a text file");
		return (struct node){ document, NULL, true };
	}

	survey = json_survey(text->data);
	legacy = find_bad_utf8(text->data);
	document->legacy_line = legacy ? line_at(text->data, legacy - text->data) : 0;
	if (!text->data[strspn(text->data, " \t\n")]) {
		note(document, "", "the file is empty");
	} else if (survey.objects > DOCUMENT_OBJECTS || survey.values > (size_t)DOCUMENT_VALUES) {
		note(document, "", "the file has more entries than the limits allow");
		document->status = STATUS_LIMIT;
	} else {
		parse(document, text, &survey);
	}
	return (struct node){ document, document->root, true };
}

struct node document_load(struct document *document, const char *path)
{
	AUTO_WIPE struct bytes text = {};
	struct stat status;
	int error = EFBIG;

	if (!strcmp(path, "-") || stat(path, &status) || status.st_size <= DOCUMENT_MAX)
		error = file_read_operand(path, DOCUMENT_MAX, &text);
	if (!error)
		return document_parse(document, path, &text);
	*document = (struct document){ path };
	note(document, "", error == EFBIG ? "the file is larger than 64 MiB" : strerror(error));
	if (error != EFBIG && error != EISDIR)
		document->status = status_of_errno(error);
	return (struct node){ document };
}

enum status document_require(const struct document *document)
{
	if (document->mistake)
		return fail(document->status, NULL, "%s", document->mistake);
	return STATUS_OK;
}

void document_free(struct document *document)
{
	json_object_put(document->root);
	free(document->mistake);
	*document = (struct document){};
}

void node_fail(const struct node *node, const char *format, ...)
{
	char cause[512];
	va_list args;

	va_start(args, format);
	vsnprintf(cause, sizeof(cause), format, args);
	va_end(args);
	note(node->document, node->place, cause);
}

bool node_refuse_typography(const struct node *node, const char *text)
{
	const char *name;

	if (!find_typography(text, strlen(text), &name))
		return false;
	node_fail(node, "this has %s", name);
	return true;
}

static bool expect(const struct node *node, json_type type, const char *what)
{
	if (!node->present)
		node_fail(node, "this is missing");
	else if (!json_object_is_type(node->value, type))
		node_fail(node, "this must be %s", what);
	return !node->document->mistake;
}

static bool lists(const char *names, const char *name)
{
	for (size_t length; *names; names += length + (names[length] == ' ')) {
		length = strcspn(names, " ");
		if (length == strlen(name) && !strncasecmp(names, name, length))
			return true;
	}
	return false;
}

void node_allow(const struct node *node, const char *names)
{
	json_object_iter member;

	if (!expect(node, json_type_object, "an object, in braces"))
		return;
	json_object_object_foreachC(node->value, member)
		if (!lists(names, member.key) && !lists("comment", member.key) &&
		    !node_refuse_typography(node, member.key))
			node_fail(node, "there is no key \"%.80s\" here, only: %s", member.key,
				  names);
}

struct node node_child(const struct node *node, const char *name, json_object *value)
{
	struct node child = { node->document, value, true };
	char *end = mempcpy(child.place, node->place, strnlen(node->place, 100));

	memcpy(end == child.place ? end : stpcpy(end, "."), name, strnlen(name, 40));
	return child;
}

struct node node_member(const struct node *node, const char *name)
{
	struct node found = node_child(node, name, NULL);
	json_object_iter member;

	found.present = false;
	if (node->document->mistake || !json_object_is_type(node->value, json_type_object))
		return found;
	json_object_object_foreachC(node->value, member) {
		if (!strcasecmp(member.key, name)) {
			found.value = member.val;
			found.present = true;
		}
	}
	return found;
}

size_t node_count(const struct node *node)
{
	if (!node->present || !expect(node, json_type_array, "a list, in square brackets"))
		return 0;
	return json_object_array_length(node->value);
}

struct node node_at(const struct node *node, size_t index)
{
	struct node element = { node->document, json_object_array_get_idx(node->value, index),
				true };

	snprintf(element.place, sizeof(element.place), "%.130s[%zu]", node->place, index);
	return element;
}

const char *node_text(const struct node *node)
{
	if (!expect(node, json_type_string, "a string, in double quotes"))
		return "";
	return json_object_get_string(node->value);
}

bool node_is_number(const struct node *node)
{
	const char *text = json_object_get_string(node->value);
	double value = json_object_get_double(node->value);
	size_t digits;

	if (json_object_is_type(node->value, json_type_double))
		return value > -1e15 && value < 1e15 && value == (double)(int64_t)value;
	if (!json_object_is_type(node->value, json_type_string))
		return json_object_is_type(node->value, json_type_int);
	text += strspn(text, " ");
	digits = strspn(text, "0123456789");
	return digits && digits < 19 && !text[digits + strspn(text + digits, " ")];
}

uint64_t node_number(const struct node *node, uint64_t max)
{
	if (!node->present)
		node_fail(node, "this is missing");
	else if (!node_is_number(node))
		node_fail(node, "this must be a whole number");
	if (node->document->mistake)
		return 0;
	if (json_object_get_int64(node->value) >= 0 && json_object_get_uint64(node->value) <= max)
		return json_object_get_uint64(node->value);
	node_fail(node, "this must be from 0 to %llu", (unsigned long long)max);
	return 0;
}

void node_hex(const struct node *node, void *bytes, size_t size)
{
	if (!lg_hex_parse(bytes, size, node_text(node)))
		node_fail(node, "this must be %zu hex digits", 2 * size);
}

const char *member_text(const struct node *node, const char *name)
{
	const struct node member = node_member(node, name);

	return node_text(&member);
}

const char *member_text_or(const struct node *node, const char *name, const char *usual)
{
	const struct node member = node_member(node, name);

	return member.present ? node_text(&member) : usual;
}

uint64_t member_number(const struct node *node, const char *name, uint64_t max)
{
	const struct node member = node_member(node, name);

	return node_number(&member, max);
}

bool member_flag_or(const struct node *node, const char *name, bool usual)
{
	const struct node member = node_member(node, name);

	if (!member.present || !expect(&member, json_type_boolean, "true or false"))
		return usual;
	return json_object_get_boolean(member.value);
}

uint64_t member_duration_or(const struct node *node, const char *name, uint64_t usual, uint64_t max)
{
	const struct node member = node_member(node, name);
	char longest[DURATION_SIZE];
	uint64_t duration;

	if (!member.present)
		return usual;
	if (max == UINT64_MAX && !strcasecmp(node_text(&member), "never"))
		return 0;
	duration = duration_parse(node_text(&member));
	if (!duration)
		node_fail(&member, "write a time " DURATION_HINT);
	else if (duration > max)
		node_fail(&member, "this must be at most %s", duration_format(longest, max));
	return duration;
}

char *member_path(const struct node *node, const char *name)
{
	const char *path = member_text_or(node, name, NULL);
	AUTO_FREE char *own = format("%s", node->document->name);

	if (!path)
		return NULL;
	return path[0] == '/' ? format("%s", path) : format("%s/%s", dirname(own), path);
}

size_t node_count_or_one(const struct node *node)
{
	if (!json_object_is_type(node->value, json_type_array))
		return node->present;
	if (!node_count(node))
		node_fail(node, "list at least one here");
	return node_count(node);
}

struct node node_at_or_self(const struct node *node, size_t index)
{
	return json_object_is_type(node->value, json_type_array) ? node_at(node, index) : *node;
}
