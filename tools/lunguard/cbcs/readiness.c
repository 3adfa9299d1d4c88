// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "lib/clock.h"
#include "lib/file.h"
#include "lib/model/units.h"
#include "lunguard/cbcs/readiness.h"

/* An agent hears within a second, and gives its manager 15. */
#define HEARING_MS 8000
#define ASKING_MS 20000
#define TURN_MS 60000
#define STEP_US 100000

#define START_MANAGER "start lunguard-manager, and see 'lunguard-manager status'"
#define SEE_AGENT "see 'lunguard-agent status' on that host"
#define ADD_RULE "add a rule to the manager's policy, and run 'lunguard-manager reload'"

static const struct state {
	const char *name;
	const char *finding; /* of the initiator */
	const char *remedy;
	bool shows_manager; /* that host goes by one */
	bool is_unsure;
} states[] = {
	{ "ungranted", "is the manager, and has no grant of the disk", "grant it the disk" },
	{ "no-agent", "has no agent, and no credential",
	  "start lunguard-agent there, or attach one by hand" },
	{ "silent", "has an agent that does not answer", SEE_AGENT },
	{ "unheeded", "has an agent that is too old to tell", "upgrade it", .is_unsure = true },
	{ "cannot-tell", "has a manager that can't tell", "upgrade the manager", true, true },
	{ "no-manager", "has an agent with no manager", "name the manager in its agent.json" },
	{ "asking", "has an agent that is in trouble, or gets no answer from its manager",
	  SEE_AGENT, true },
	{ "unreachable", "can't reach its manager", START_MANAGER, true },
	{ "no-rule", "has no rule at its manager", ADD_RULE, true },
	{ "unknown-target", "has a manager that has never reached this coordinator",
	  "see 'lunguard-manager status'" },
	{ "no-key", "has a manager with no working key here", "see 'lunguard-manager status'",
	  true },
	{ "no-certificate", "has a certificate that its manager has revoked", "issue it a new one",
	  true },
	{ "awaited", "has no credential from its manager", SEE_AGENT },
	{ "refused", "has no rule at its manager, or is refused by it", ADD_RULE },
	{ "wrapped-only", "has an agent, which can't serve a wrapped-only disk",
	  "revoke the grant, or run 'lunguard cbcs enable --no-wrapped-only'" },
	{ "ready", NULL, NULL, true },
	{},
};

static const struct state *state_of(json_object *row)
{
	const struct state *state = states;

	while (state->name && !field_is(row, "state", state->name))
		state++;
	return state;
}

char *readiness_describe(json_object *row, const char **remedy)
{
	const char *initiator = field(row, "initiator"), *isid = strstr(initiator, ",i,0x");
	const struct state *state = state_of(row);

	*remedy = state->remedy ?: START_MANAGER;
	if (field_is(row, "state", "absent"))
		return format("no manager has logged in lately");
	if (!state->finding)
		return NULL;
	return format("for %s, %.*s %s", disk_of(row),
		      (int)(isid ? (size_t)(isid - initiator) : strlen(initiator)), initiator,
		      state->finding);
}

char *readiness_describe_keys(json_object *protection, const char **remedy)
{
	const char *owner = field_is(protection, "scope", "unit") ? disk_of(protection) :
								    "the coordinator";

	*remedy = "run 'lunguard cbcs set-master-key'";
	if (field_is(protection, "keys", "none"))
		return format("%s has no master key", owner);
	*remedy = "start lunguard-manager, or run 'lunguard cbcs set-key'";
	for_each_member(key, json_object_object_get(protection, "key_ids"))
		if (key.val && strcmp(key.key, "0") != 0)
			return NULL;
	return format("%s has no working key", owner);
}

static bool is_awaited(json_object *rows, uint64_t waited)
{
	return (waited < HEARING_MS && count_rows(rows, "rows", "state", "silent") +
					       count_rows(rows, "rows", "state", "unheeded")) ||
	       (waited < ASKING_MS && count_rows(rows, "rows", "state", "asking"));
}

static enum status gather(const char *name, json_object *answers)
{
	uint64_t started = time_steady();

	for (;;) {
		AUTO_WIPE struct bytes text = {};

		TRY(configfs_read(name, "rehearsal", &text));
		json_object_object_add(answers, "rows", rows_of(&text, "readiness", false));
		if (!is_awaited(answers, time_steady() - started))
			return STATUS_OK;
		usleep(STEP_US);
	}
}

/* A coordinator has one rehearsal at a time, so administrators take turns. */
static enum status ask(const char *name, const char *naa, json_object *answers)
{
	AUTO_FREE char *path = format(CONFIGFS_ROOT "/%s/rehearse", name);
	int fd = open(path, O_WRONLY | O_CLOEXEC), error = fd < 0 ? errno : 0;
	uint64_t deadline = time_steady() + TURN_MS;
	enum status status;

	while (!error && flock(fd, LOCK_EX | LOCK_NB)) {
		error = errno == EWOULDBLOCK && time_steady() < deadline ? 0 : errno;
		usleep(STEP_US);
	}
	error = error ?: file_write_all(fd, naa, strlen(naa));
	status = error ? fail(status_of_errno(error), NULL, "can't ask the hosts' agents: %s",
			      strerror(error)) :
			 gather(name, answers);
	if (fd >= 0)
		close(fd);
	return status;
}

/* A host has the same to say on each of its paths. Takes over @finding. */
static void tell(json_object *told, char *finding, const char *remedy)
{
	if (finding && !set_has(told, finding)) {
		say("not ready: %s; %s", finding, remedy);
		set_add(told, finding);
	}
	free(finding);
}

/* If none does, the credentials may be meant to be made by hand, whatever the manager serves. */
static bool hosts_go_by_manager(json_object *answers, bool has_manager, bool has_key)
{
	json_object *row;

	for_each_row(row, field_rows(answers, "rows")) {
		if (!field_is(row, "who", "host"))
			continue;
		if (field_is(row, "state", "silent") || field_is(row, "state", "unheeded")) {
			if (has_manager)
				return true;
		} else if (field_is(row, "state", "unknown-target")) {
			/* With a key that was set by hand, that manager is for other targets. */
			if (has_manager || !has_key)
				return true;
		} else if (state_of(row)->shows_manager) {
			return true;
		}
	}
	return false;
}

enum status rehearse(struct change *change, const char *naa, json_object *keys, bool forced)
{
	AUTO_JSON json_object *answers = object_new(), *told = object_new();
	bool has_manager, is_managed, is_sure = true;
	const char *remedy = NULL;
	size_t paths, lacks;
	json_object *row;
	char *finding;

	if (!configfs_has(change->request.target, "rehearse"))
		return STATUS_OK;
	TRY(ask(change->request.target, naa, answers));
	paths = count_rows(answers, "rows", "who", "host");
	has_manager = !count_rows(answers, "rows", "state", "absent");
	/* With neither a manager nor an agent, credentials are made by hand, and come later. */
	if (!has_manager && paths == count_rows(answers, "rows", "state", "no-agent"))
		return STATUS_OK;

	finding = readiness_describe_keys(keys, &remedy);
	lacks = finding != NULL;
	is_managed = hosts_go_by_manager(answers, has_manager, !lacks);
	tell(told, finding, remedy);
	for_each_row(row, field_rows(answers, "rows")) {
		finding = readiness_describe(row, &remedy);
		lacks += finding && !state_of(row)->is_unsure;
		is_sure &= !state_of(row)->is_unsure;
		tell(told, finding, remedy);
	}
	if (lacks && is_managed && !forced)
		return fail(STATUS_CONFLICT, "mend that and try again, or use --force",
			    "a host that is logged in would lose the disk");
	change->hosts_are_ready = !lacks && is_sure;
	if (change->hosts_are_ready && paths)
		say("the manager, its rules and the agent of each host that is logged in are ready");
	return STATUS_OK;
}
