// SPDX-License-Identifier: GPL-2.0
/* The words that statements are made of. */
#include <linux/kstrtox.h>
#include <linux/string.h>

#include "text/parser.h"

#define BLANKS	" \t\r"

bool lg_has_word(struct lg_parser *parser)
{
	parser->rest += strspn(parser->rest, BLANKS);
	return *parser->rest;
}

/* Take the next word. Return: an empty string at the end of the statement. */
char *lg_next_word(struct lg_parser *parser)
{
	char *word;

	lg_has_word(parser);
	word = parser->rest;
	parser->rest += strcspn(word, BLANKS);
	if (*parser->rest)
		*parser->rest++ = '\0';
	parser->word++;
	return word;
}

/* Take the next word if it is @keyword. */
bool lg_next_is(struct lg_parser *parser, const char *keyword)
{
	size_t length = strlen(keyword);

	if (!lg_has_word(parser) || strcspn(parser->rest, BLANKS) != length ||
	    strncmp(parser->rest, keyword, length))
		return false;
	lg_next_word(parser);
	return true;
}

/* Parse a number of at most @max. Decimal only, so that 010 is not 8. */
bool lg_to_number(const char *word, u64 max, u64 *number)
{
	return *word != '+' && !kstrtou64(word, 10, number) && *number <= max;
}

enum lg_refusal lg_next_number(struct lg_parser *parser, u64 max, u64 *number)
{
	return lg_to_number(lg_next_word(parser), max, number) ? LG_OK : LG_E_SYNTAX;
}

/* Take the next word as a secret. A key or a token has 16 hex digits. */
enum lg_refusal lg_next_secret(struct lg_parser *parser, u64 *secret)
{
	__be64 wire;

	if (!lg_hex_parse(&wire, sizeof(wire), lg_next_word(parser)))
		return LG_E_SYNTAX;
	*secret = be64_to_cpu(wire);
	return LG_OK;
}

enum lg_refusal lg_next_id(struct lg_parser *parser, struct lg_id *id)
{
	return lg_id_parse(id, lg_next_word(parser)) ? LG_OK : LG_E_BAD_HOST;
}

enum lg_refusal lg_next_naa(struct lg_parser *parser, struct lg_naa *naa)
{
	return lg_naa_parse(naa, lg_next_word(parser)) ? LG_OK : LG_E_SYNTAX;
}

enum lg_refusal lg_next_portion(struct lg_parser *parser, enum lg_log_portion *portion)
{
	int index = match_string(lg_portion_names, LG_NR_LOG_PORTIONS, lg_next_word(parser));

	if (index < 0)
		return LG_E_SYNTAX;
	*portion = index;
	return LG_OK;
}
