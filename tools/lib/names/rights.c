// SPDX-License-Identifier: GPL-2.0
#include "lib/names/rights.h"

#include "lib/clock.h"

bool rule_gives(const char *what, const char *disk)
{
	AUTO_FREE char *plugin = must(strndup(disk, strcspn(disk, "/")));
	AUTO_FREE char *name = disk[strlen(plugin)] ? text_unescape(disk + strlen(plugin) + 1) :
						      NULL;

	return name && lg_rule_matches(what + strlen(RULE_PREFIX), plugin, name);
}

/* A number, or a - that leaves *@number as it is. */
static const char *parse_optional(const char *text, uint64_t *number)
{
	size_t digits = strspn(text, "0123456789");

	if (digits)
		*number = strtoull(text, NULL, 10);
	return digits ? text + digits : *text == '-' ? text + 1 : NULL;
}

const char *right_parse(const char *text, struct right *right)
{
	uint64_t lun = UINT64_MAX;

	*right = (struct right){};
	text = parse_optional(text, &lun);
	if (!text || (strncmp(text, ",rw,", 4) != 0 && strncmp(text, ",ro,", 4) != 0))
		return NULL;
	right->lun = lun <= LG_MAX_LUN ? (int)lun : NO_LUN;
	right->read_only = text[2] == 'o';
	return parse_optional(text + 4, &right->until);
}

bool right_is_valid(const char *what, const struct right *right)
{
	char pattern[LG_RULE_SIZE];
	struct lg_naa naa;

	if (right->until > UINT32_MAX || is_disk(what) == (right->lun == NO_LUN))
		return false;
	if (is_rule(what))
		return lg_rule_parse(pattern, what + strlen(RULE_PREFIX));
	return is_disk(what) ? lg_naa_parse(&naa, what) : !strcmp(what, GRANT_ALL);
}

static uint64_t judged_at;

void rights_set_time(uint64_t time)
{
	judged_at = time;
}

bool right_has_ended(const struct right *right)
{
	return right->until && right->until <= (judged_at ?: time_now()) / 1000;
}

static bool includes(const struct right *a, const struct right *b)
{
	return a->lun == b->lun && a->read_only <= b->read_only &&
	       (!a->until || (b->until && a->until >= b->until));
}

bool right_merge(struct right *right, const struct right *other)
{
	if (includes(other, right))
		*right = *other;
	return includes(right, other);
}

char *right_describe(const char *what, const char *disk, const struct right *right)
{
	char when[TIME_SIZE], lun[16] = "";

	if (right->lun != NO_LUN)
		snprintf(lun, sizeof(lun), "%d=", right->lun);
	return format("%s%s%s%s%s", lun, disk ?: what, right->read_only ? ":ro" : "",
		      right->until ? " until " : "",
		      right->until ? time_format(when, 1000 * right->until) : "");
}

bool rights_get(json_object *rights, const char *what, struct right *right)
{
	return right_parse(field(rights, what), right);
}

void rights_set(json_object *rights, const char *what, const struct right *right)
{
	char lun[16] = "-", until[24] = "-", value[48];

	if (right->lun != NO_LUN)
		snprintf(lun, sizeof(lun), "%d", right->lun);
	if (right->until)
		snprintf(until, sizeof(until), "%" PRIu64, right->until);
	snprintf(value, sizeof(value), "%s,%s,%s", lun, right->read_only ? "ro" : "rw", until);
	row_set(rights, what, value);
}

static void read_grant(json_object *rights, char *word)
{
	struct right right = { NO_LUN };
	char *mode = strrchr(word, ':');

	if (mode) {
		right.read_only = !strcmp(mode, ":ro");
		*mode = '\0';
	}
	if (!is_rule(word) && strchr(word, '=')) {
		right.lun = (int)strtol(word, NULL, 10);
		word = strchr(word, '=') + 1;
	}
	rights_set(rights, word, &right);
}

static void read_expiry(json_object *rights, char *word)
{
	char *time = strrchr(word, '@');
	struct right right;

	if (!time)
		return;
	*time++ = '\0';
	if (rights_get(rights, word, &right)) {
		right.until = strtoull(time, NULL, 10);
		rights_set(rights, word, &right);
	}
}

void rights_read(json_object *rights, bool is_expiry, char *words)
{
	for (char *word; (word = strsep(&words, " "));)
		(is_expiry ? read_expiry : read_grant)(rights, word);
}

json_object *rights_of_row(json_object *host)
{
	json_object *rights = object_new(), *row;

	if (field_is(host, "all", "true"))
		rights_set(rights, GRANT_ALL,
			   &(struct right){ NO_LUN, .until = field_number(host, "until") });
	for_each_row(row, field_rows(host, "luns"))
		rights_set(rights, field(row, "naa"),
			   &(struct right){ (int)field_number(row, "lun"),
					    field_is(row, "access", "ro"),
					    field_number(row, "until") });
	for_each_row(row, field_rows(host, "rules")) {
		AUTO_FREE char *what = format(RULE_PREFIX "%s", field(row, "match"));

		rights_set(rights, what,
			   &(struct right){ NO_LUN, field_is(row, "access", "ro"),
					    field_number(row, "until") });
	}
	return rights;
}

void right_write(FILE *stream, const char *what, const struct right *right)
{
	const char *mode = right->read_only ? ":ro" : ":rw";

	if (is_disk(what))
		fprintf(stream, " %d=%s%s", right->lun, what, mode);
	else
		fprintf(stream, " %s%s", what, is_rule(what) ? mode : "");
}

void right_write_end(FILE *stream, const char *what, uint64_t until)
{
	if (until)
		fprintf(stream, " %s@%" PRIu64, what, until);
	else
		fprintf(stream, " %s@never", what);
}
