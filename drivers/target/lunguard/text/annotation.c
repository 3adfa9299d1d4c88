// SPDX-License-Identifier: GPL-2.0
/* The statements by which tools keep their own words with a policy, and with a change. */
#include "text/parser.h"

/* Carry over the old lines that come before @key, or with NULL all, and pass over its own. */
static void carry_over(struct lg_parser *parser, const char *key)
{
	const struct lg_annotation *old = parser->change.next->annotation;
	size_t start = parser->carried, at, length = key ? strlen(key) : 0;
	int order = -1;

	if (!old)
		return;
	for (at = key ? start : old->length; at < old->length;) {
		order = strncmp(old->text + at, key, length) ?: old->text[at + length] != ' ';
		if (order >= 0)
			break;
		at = strchr(old->text + at, '\n') + 1 - old->text;
	}
	lg_buf_add(&parser->annotation, old->text + start, at - start);
	parser->carried = order ? at : strchr(old->text + at, '\n') + 1 - old->text;
}

/* Give the change's policy what the "annotate" statements so far have made. */
enum lg_refusal lg_finish_annotation(struct lg_parser *parser)
{
	struct lg_annotation **present = &parser->change.next->annotation, *new = NULL;
	struct lg_buf *text = &parser->annotation;

	if (!parser->key)
		return LG_OK;
	carry_over(parser, NULL);
	if (text->failed)
		return LG_E_NO_MEMORY;
	/* No disk is lost over the annotation of a stored state. */
	if (text->length > LG_MAX_ANNOTATION && !parser->change.restore)
		return LG_E_LIMIT;

	if (*present && (*present)->length == text->length &&
	    !memcmp((*present)->text, text->data, text->length)) {
		new = lg_annotation_get(*present);
	} else if (text->length) {
		new = kvmalloc(struct_size(new, text, text->length + 1), GFP_KERNEL);
		if (!new)
			return LG_E_NO_MEMORY;
		refcount_set(&new->refs, 1);
		new->length = text->length;
		memcpy(new->text, text->data, text->length + 1);
	}
	lg_annotation_put(*present);
	*present = new;
	lg_buf_free(text);
	parser->key = NULL;
	parser->carried = 0;
	return LG_OK;
}

/* Return: whether @word was all printable ASCII, as it is afterwards. */
static bool make_printable(char *word)
{
	bool was = true;

	for (; *word; word++) {
		if (*word <= ' ' || *word > '~') {
			*word = '?';
			was = false;
		}
	}
	return was;
}

/* annotate KEY [WORD...]. A run of these costs one pass, if its keys rise. */
enum lg_refusal lg_parse_annotate(struct lg_parser *parser)
{
	char *word = lg_next_word(parser);
	bool is_valid = make_printable(word) && *word;
	enum lg_refusal refusal;

	if (parser->key && strcmp(word, parser->key) <= 0) {
		refusal = lg_finish_annotation(parser);
		if (refusal)
			return refusal;
	}
	carry_over(parser, word);
	parser->key = word;
	if (lg_has_word(parser))
		lg_buf_add(&parser->annotation, word, strlen(word));
	while (lg_has_word(parser)) {
		word = lg_next_word(parser);
		is_valid &= make_printable(word);
		lg_buf_add(&parser->annotation, " ", 1);
		lg_buf_add(&parser->annotation, word, strlen(word));
		if (!lg_has_word(parser))
			lg_buf_add(&parser->annotation, "\n", 1);
	}
	return is_valid || parser->change.restore ? LG_OK : LG_E_SYNTAX;
}

/* if-annotation REVISION. Unlike "if-revision", it is not lost to every other change. */
enum lg_refusal lg_parse_if_annotation(struct lg_parser *parser)
{
	u64 revision;

	if (lg_next_number(parser, U64_MAX, &revision))
		return LG_E_SYNTAX;
	return parser->change.old->annotated <= revision ? LG_OK : LG_E_REVISION;
}

/* remark reason|user|program WORD... */
enum lg_refusal lg_parse_remark(struct lg_parser *parser)
{
	static const char *const names[] = { "reason", "user", "program" };
	int name = match_string(names, ARRAY_SIZE(names), lg_next_word(parser));
	struct lg_buf *remarks = &parser->change.remarks;
	size_t total = 0;

	if (name < 0 || !lg_has_word(parser))
		return LG_E_SYNTAX;
	lg_buf_printf(remarks, " %s=", names[name]);
	while (lg_has_word(parser)) {
		char *word = lg_next_word(parser);
		int length = lg_unescape(word, strlen(word), word, strlen(word));

		if (length < 0)
			return LG_E_SYNTAX;
		word[length] = '\0';
		lg_buf_add_escaped(remarks, word);
		total += length + lg_has_word(parser);
		if (lg_has_word(parser))
			lg_buf_add_escaped(remarks, " ");
	}
	if (remarks->failed)
		return LG_E_NO_MEMORY;
	/* An escape takes three bytes. */
	if (total > LG_MAX_REMARK || remarks->length > 4 * LG_MAX_REMARK * ARRAY_SIZE(names))
		return LG_E_LIMIT;
	return LG_OK;
}

void lg_dump_annotation(const struct lg_annotation *annotation, struct lg_buf *buf)
{
	const char *line = annotation ? annotation->text : "", *end;

	for (; *line; line = end) {
		end = strchr(line, '\n') + 1;
		lg_buf_add(buf, "annotate ", strlen("annotate "));
		lg_buf_add(buf, line, end - line);
	}
}

/**
 * lg_list_annotation() - list the annotation, which may be megabytes
 * @coordinator: whose
 * @buf:	gets it
 *
 * Context: Under the coordinator's mutex, which it lets go of in between.
 */
void lg_list_annotation(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	struct lg_annotation *annotation = lg_annotation_get(lg_policy(coordinator)->annotation);

	mutex_unlock(&coordinator->lock);
	if (annotation)
		lg_buf_add(buf, annotation->text, annotation->length);
	mutex_lock(&coordinator->lock);
	lg_annotation_put(annotation);
}
