// SPDX-License-Identifier: GPL-2.0
/* From options to a local change, and what is undone if that is not applied. */
#include <string.h>

#include "lib/configfs.h"
#include "lunguard/options/cbcs.h"
#include "lunguard/verbs/verbs.h"

static void add_switch(struct change *change, const struct invocation *call, const char *name,
		       enum option_id on, enum option_id off)
{
	if (!option(call, on) && !option(call, off))
		return;
	require_one_of(call, OPTION_BIT(on) | OPTION_BIT(off));
	fprintf(change->stream, "set %s %d\n", name, option(call, on) != NULL);
}

static void add_wire_format(struct change *change, const char *name)
{
	static const char *const names[] = LG_WIRE_FORMAT_NAMES;

	if (strcmp(name, names[LG_FORMAT_SPC4]) != 0 && strcmp(name, names[LG_FORMAT_R7]) != 0)
		fail(STATUS_USAGE, "the formats are spc4 and 99-245r7",
		     "there is no wire format '%s'", name);
	fprintf(change->stream, "set wire_format %s\n", name);
}

void add_switches(struct change *change, const struct invocation *call)
{
	if (option(call, OPT_WIRE_FORMAT))
		add_wire_format(change, option(call, OPT_WIRE_FORMAT));
	add_switch(change, call, "durable", OPT_DURABLE, OPT_VOLATILE);
	add_switch(change, call, "inband", OPT_INBAND, OPT_NO_INBAND);
	add_switch(change, call, "allow_override", OPT_ALLOW_OVERRIDE, OPT_NO_ALLOW_OVERRIDE);
	add_switch(change, call, "monitor", OPT_MONITOR, OPT_NO_MONITOR);
}

static const char *unfinished;

static void remove_unfinished(void)
{
	if (unfinished)
		configfs_rmdir(unfinished);
}

/* Make a coordinator that is removed again if the program ends before a change is applied. */
void create_directory(const char *name)
{
	coordinator_create(name);
	unfinished = name;
	atexit(remove_unfinished);
}

static void note_applied(const struct outcome *outcome)
{
	if (outcome->applied || outcome->may_be_saved)
		keep_new_key();
	if (outcome->applied)
		unfinished = NULL;
}

bool finish_change(struct change *change)
{
	change->committed = note_applied;
	return change_apply(change);
}
