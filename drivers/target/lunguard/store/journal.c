// SPDX-License-Identifier: GPL-2.0
/*
 * What lunguardd can't learn for its history by comparing one saved state with the next: who has
 * made each change, and what each of several unsaved ones did. It goes with the state, as comments.
 */
#include <linux/audit.h>
#include <linux/cred.h>
#include <linux/sched.h>

#include "store/journal.h"
#include "text/text.h"

static void add_heading(const struct lg_change *change, struct lg_buf *buf)
{
	char command[sizeof(current->comm)];

	lg_buf_printf(buf, "#change %llu %llu ", change->next->revision,
		      change->coordinator->env->clock());
	if (change->actor) {
		lg_buf_printf(buf, "in-band initiator=");
		lg_buf_add_id(buf, &change->actor->initiator->id);
	} else if (change->expires && (!change->restore || change->restore->is_loaded)) {
		lg_buf_printf(buf, "expiry");
	} else {
		get_task_comm(command, current);
		lg_buf_printf(buf, "local uid=%u login_uid=%u command=",
			      from_kuid(&init_user_ns, current_uid()),
			      from_kuid(&init_user_ns, audit_get_loginuid(current)));
		lg_buf_add_escaped(buf, command);
	}
	lg_buf_printf(buf, "%s\n", change->remarks.data ?: "");
}

/* Move the statements in @lines to @buf, as what was (-) or is (+) so. */
static void add_side(struct lg_buf *buf, char sign, struct lg_buf *lines)
{
	char *rest = lines->data, *line;

	while ((line = strsep(&rest, "\n")) && *line) {
		lg_buf_printf(buf, "#%c ", sign);
		lg_buf_add(buf, line, strlen(line));
		lg_buf_add(buf, "\n", 1);
	}
	buf->failed |= lines->failed;
	lg_buf_free(lines);
}

static void add_aces(const struct lg_change *change, struct lg_buf *buf)
{
	struct lg_buf lines = {};

	for (struct rb_node *node = rb_first(&change->edits); node; node = rb_next(node)) {
		const struct lg_edit *edit = rb_entry(node, struct lg_edit, branch);
		const struct lg_ace *old = change->restore ? edit->unexpired :
					   lg_acl_find(change->old->acl, &edit->ace->id);

		if (!old)
			continue;
		lg_dump_ace(old, change->now, &lines);
		add_side(buf, '-', &lines);
		if (!lg_ace_is_empty(edit->ace))
			lg_dump_ace(edit->ace, change->now, &lines);
		add_side(buf, '+', &lines);
		cond_resched();
	}
}

static void add_protection(const struct lg_protection *old, const struct lg_protection *new,
			   const char *name, struct lg_buf *buf)
{
	struct lg_buf lines = {};

	lg_dump_protection(old, name, false, &lines);
	for (int version = 1; version < LG_NR_KEY_VERSIONS; version++)
		if (old->keys[version].serial && !new->keys[version].serial)
			lg_buf_printf(&lines, "set-working-key %s %d %016llx\n", name, version,
				      old->keys[version].id);
	add_side(buf, '-', &lines);
	lg_dump_protection(new, name, false, &lines);
	add_side(buf, '+', &lines);
}

/* An unsaved change only takes away, so it protects no further unit and resumes no host. */
static void add_losses(const struct lg_policy *old, const struct lg_policy *new, struct lg_buf *buf)
{
	char name[LG_NAA_TEXT_SIZE];
	struct lg_buf lines = {};
	const struct lg_id *host;

	lg_for_each_suspended(host, new->suspended) {
		if (lg_is_suspended(old->suspended, host))
			continue;
		lg_buf_printf(buf, "#+ suspend ");
		lg_buf_add_id(buf, host);
		lg_buf_add(buf, "\n", 1);
	}
	for (unsigned int i = 0; i < old->tokens.count && old->tokens.count != new->tokens.count;
	     i++)
		if (!lg_tokens_find(&new->tokens, old->tokens.all[i]->value))
			lg_dump_token(old->tokens.all[i], &lines);
	add_side(buf, '-', &lines);

	if (old->protections.global != new->protections.global)
		add_protection(old->protections.global, new->protections.global,
			       LG_THE_COORDINATOR, buf);
	for (unsigned int i = 0; i < old->protections.count; i++) {
		const struct lg_protection *was = old->protections.units[i];
		const struct lg_protection *is = lg_protection_find(&new->protections, &was->naa);

		lg_naa_format(&was->naa, name);
		if (is && is != was)
			add_protection(was, is, name, buf);
	}
}

/**
 * lg_journal_add() - note a change that is not saved before it is in force
 * @journal:	of its coordinator
 * @change:	prepared, and about to be published
 *
 * What finds no room or no memory still reaches the history, but as the work of nobody known.
 *
 * Context: Under the coordinator's mutex, in the task that makes the change. May sleep.
 */
void lg_journal_add(struct lg_journal *journal, const struct lg_change *change)
{
	struct lg_buf entry = {};

	add_heading(change, &entry);
	add_aces(change, &entry);
	if (!change->restore)
		add_losses(change->old, change->next, &entry);
	if (!entry.failed && journal->text.length + entry.length <= LG_MAX_JOURNAL)
		lg_buf_add(&journal->text, entry.data, entry.length);
	journal->revision = change->next->revision;
	lg_buf_free(&entry);
}

/* Add @journal to a state that is to be saved. @change is the one that waits for that, or NULL. */
void lg_journal_dump(const struct lg_journal *journal, const struct lg_change *change,
		     struct lg_buf *buf)
{
	if (journal->text.length)
		lg_buf_add(buf, journal->text.data, journal->text.length);
	if (change && change->next->revision != change->old->revision)
		add_heading(change, buf);
}
