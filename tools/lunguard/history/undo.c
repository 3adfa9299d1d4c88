// SPDX-License-Identifier: GPL-2.0
/*
 * Undoing one change from the middle of the history. A later change conflicts with it if both are
 * about the same fact, or if the later was worked out from what the earlier did: a host that joins
 * a group gets the group's disks, and an initiator that joins a host gets the host's.
 */
#include <errno.h>

#include "lib/history/wording.h"
#include "lunguard/history/verbs.h"

#define ENABLED "set enabled -"

struct undoing {
	uint64_t revision;
	json_object *disks;
	json_object *owners; /* the host of each initiator, as of the entry in hand */
	json_object *removed, *added; /* by the change; NULL until it is found */
	json_object *rests_on; /* the set of the topics that later changes must leave alone */
	json_object *conflicts; /* rows */
	uint64_t conflict; /* the first revision that has any */
	bool has_gap;
};

static void forget(struct undoing *undoing)
{
	json_object_put(undoing->removed);
	json_object_put(undoing->added);
	json_object_put(undoing->rests_on);
	json_object_put(undoing->conflicts);
}

/* A fact's own topic, or with @opposite the one that it is worked out with; NULL if it has none. */
static char *topic_of(const struct undoing *undoing, const struct line *line, bool opposite)
{
	AUTO_FACT struct fact fact = fact_split(line->key);
	bool is_roll = fact_is(&fact, "member") || fact_is(&fact, "initiator");
	const char *side = is_roll != opposite ? "members" : "disks";

	if (fact_is(&fact, "member") || fact_is(&fact, "share"))
		return format("group %s %s", fact.subject, side);
	if (fact_is(&fact, "initiator"))
		return format("host %s %s", line->value, side);
	if (fact_is(&fact, "grant") && set_has(undoing->owners, fact.subject))
		return format("host %s %s", field(undoing->owners, fact.subject), side);
	return NULL;
}

static void take(struct undoing *undoing, const struct line *line)
{
	AUTO_FREE char *topic = topic_of(undoing, line, true);

	row_set(line->sign == '+' ? undoing->added : undoing->removed, line->key, line->value);
	set_add(undoing->rests_on, line->key);
	if (topic)
		set_add(undoing->rests_on, topic);
}

/* Naming an initiator, or renaming its host, is worked out from no grant. */
static bool gives_anything(const struct entry *entry)
{
	for (const char *text = NULL; entry_next_line(entry, &text);)
		if (!strncmp(text + 1, " grant ", strlen(" grant ")) ||
		    !strncmp(text + 1, " share ", strlen(" share ")) ||
		    !strncmp(text + 1, " member ", strlen(" member ")))
			return true;
	return false;
}

static void check(struct undoing *undoing, const struct entry *entry, const struct line *line,
		  bool has_topics)
{
	AUTO_FREE char *topic = has_topics ? topic_of(undoing, line, false) : NULL;

	if ((undoing->conflict && undoing->conflict != entry->revision) ||
	    !(set_has(undoing->rests_on, line->key) ||
	      (topic && set_has(undoing->rests_on, topic))))
		return;
	undoing->conflict = entry->revision;
	add_difference(undoing->conflicts, &(struct glossary){ undoing->disks, undoing->owners },
		       line->sign, line->key, line->value);
}

static void note_owners(struct undoing *undoing, const struct entry *entry)
{
	for (const char *text = NULL; entry_next_line(entry, &text);) {
		AUTO_LINE struct line line = {};
		AUTO_FACT struct fact fact = {};

		if (strncmp(text, "+ initiator ", strlen("+ initiator ")) != 0)
			continue;
		line = line_parse(text);
		fact = fact_split(line.key);
		row_set(undoing->owners, fact.subject, line.value);
	}
}

static bool visit(const struct entry *entry, void *data)
{
	struct undoing *undoing = data;
	bool is_it = !entry->is_snapshot && entry->revision == undoing->revision &&
		     entry->from != entry->revision;
	bool has_topics;

	note_owners(undoing, entry);
	if (is_it) {
		forget(undoing);
		*undoing = (struct undoing){ undoing->revision,
					     undoing->disks,
					     undoing->owners,
					     object_new(),
					     object_new(),
					     object_new(),
					     must(json_object_new_array()) };
	}
	if (!undoing->added)
		return true;
	undoing->has_gap |= !is_it && entry->follows_gap;
	if (entry->is_snapshot)
		return true;
	note_disks_of(entry, undoing->disks);
	has_topics = gives_anything(entry);
	for (const char *text = NULL; entry_next_line(entry, &text);) {
		AUTO_LINE struct line line = line_parse(text);

		if (line.sign && is_it)
			take(undoing, &line);
		else if (line.sign)
			check(undoing, entry, &line, has_topics);
	}
	return true;
}

static enum status judge(const struct undoing *undoing, const struct flaws *flaws, uint64_t present)
{
	json_object *row = json_object_array_get_idx(undoing->conflicts, 0);

	if (undoing->has_gap || flaws->ends_badly || present > flaws->last_revision)
		return fail(
			STATUS_FAILED, "'lunguard history' tells which",
			"later changes are missing from the history, and may conflict; nothing was changed");
	if (row)
		return fail(STATUS_CONFLICT, "undo that one first, or go back with --to",
			    "revision %" PRIu64
			    " conflicts with it, by '%c %s'; nothing was changed",
			    undoing->conflict, field_is(row, "action", "added") ? '+' : '-',
			    field(row, "text"));
	return STATUS_OK;
}

static bool has_grants(json_object *facts)
{
	for_each_member(fact, facts)
		if (!strncmp(fact.key, "grant ", strlen("grant ")))
			return true;
	return false;
}

enum status undo(const char *name, uint64_t revision, json_object *facts, json_object *disks)
{
	AUTO_JSON json_object *owners = object_new();
	__attribute__((cleanup(forget))) struct undoing undoing = { revision, disks, owners };
	AUTO_FREE char *stem = history_of(name);
	AUTO_FLAWS struct flaws flaws = {};
	uint64_t present;
	int error;

	TRY(await_history(name, &present));
	error = history_walk(stem, 0, visit, &undoing, &flaws);
	if (error && error != ENOENT)
		return fail(status_of_errno(error), NULL, "can't read %s*: %s", stem,
			    strerror(error));
	if (!undoing.added)
		return fail(STATUS_NOT_FOUND, "'lunguard history' lists what it has",
			    "the history has no such change");
	TRY(judge(&undoing, &flaws, present));
	for_each_member(fact, undoing.added)
		json_object_object_del(facts, fact.key);
	for_each_member(fact, undoing.removed)
		row_set(facts, fact.key, field(undoing.removed, fact.key));
	/* The first grant has enabled access controls, which the later ones need too. */
	if (set_has(undoing.added, ENABLED) && has_grants(facts))
		row_set(facts, ENABLED, field(undoing.added, ENABLED));
	return STATUS_OK;
}
