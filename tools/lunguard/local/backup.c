// SPDX-License-Identifier: GPL-2.0
/* Moving a coordinator to another server. A backup has the format of a state file. */
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/configfs.h"
#include "lib/file.h"
#include "lib/state_file.h"
#include "lunguard/local/local.h"
#include "lunguard/model/remedies.h"
#include "lunguard/options/options.h"

/* A backup may take the place of an earlier one, but not of what may be the only copy of a key. */
static void require_no_keys(const char *path)
{
	AUTO_WIPE struct bytes old = {};

	if (file_read(path, LG_MAX_TEXT, &old) || !old.size)
		return;
	if (strstr(old.data, "\nset-master-key ") || strstr(old.data, "PRIVATE KEY-----") ||
	    (old.size >= 2 * sizeof(uint64_t) &&
	     strspn(old.data, "0123456789abcdefABCDEF \r\n") == old.size))
		fail(STATUS_CONFLICT, "name another file, or remove that one first",
		     "%s holds keys, which a backup in its place would destroy", path);
}

static int write_backup(const char *path, const struct bytes *file)
{
	struct stat status;

	if (!strcmp(path, "-"))
		return file_write_all(STDOUT_FILENO, file->data, file->size);
	if (!stat(path, &status) && !S_ISREG(status.st_mode))
		fail(STATUS_USAGE, "name a file, or - for standard output",
		     "%s is not a regular file", path);
	require_no_keys(path);
	return file_replace(path, file->data, file->size);
}

void local_backup(const struct invocation *call)
{
	AUTO_WIPE struct bytes text = {}, file = {};
	int error;

	configfs_require(call->target);
	require_state(call->target);
	text = configfs_read(call->target, "state");
	if (!text.size)
		fail(STATUS_CONFLICT, remedy_for("not-restored"), "'%s' has no state to back up",
		     call->target);
	file = state_encode(text.data, text.size, true);

	error = write_backup(call->file, &file);
	if (error)
		fail(status_of_errno(error), NULL, "can't write %s: %s", call->file,
		     strerror(error));
	if (strstr(text.data, "\nset-tag "))
		say("warning: CbCS keys are not in a backup; keep the master key files, or lunguardd's state file");
}

static void prepare_directory(const struct invocation *call)
{
	AUTO_FREE char *path = format(CONFIGFS_ROOT "/%s", call->target);

	if (!lg_is_name(call->target) || access(path, F_OK))
		create_directory(call->target);
	else if (!option(call, OPT_FORCE) && !option(call, OPT_DRY_RUN) &&
		 !configfs_reads(call->target, "status", "held"))
		fail(STATUS_CONFLICT,
		     "--force replaces its state, which may revive revoked grants; --dry-run tells what would happen",
		     "'%s' exists", call->target);
}

/* An older module, until the reboot after an upgrade, would destroy them without a word. */
static void require_keys_safe(const char *name)
{
	AUTO_WIPE struct bytes protections = configfs_read(name, "cbcs");

	if (strstr(protections.data, " own "))
		require_present_module(name);
}

void local_restore(const struct invocation *call)
{
	const char *problem;
	AUTO_STATE struct state_file state = {};
	struct invocation unforced = *call;
	struct change change;
	size_t length;

	problem = state_read(call->file, &state);
	if (!problem && strncmp(state.text, "restore ", strlen("restore ")) != 0)
		problem = "holds no state";
	if (problem)
		fail(state.missing ? STATUS_NOT_FOUND : STATUS_USAGE,
		     state.newer ? "install that version" :
				   "use a file from 'lunguard backup', copied byte for byte",
		     "%s %s", call->file, problem);
	prepare_directory(call);

	require_keys_safe(call->target);

	/* Here --force is consent to replace the state, not to release moved LUNs. */
	unforced.options[OPT_FORCE].count = 0;
	/* An older module takes no "report" before a state. */
	if (!configfs_has(call->target, "result"))
		unforced.options[OPT_JSON].count = 0;
	change_begin(&change, &unforced);
	unforced.options[OPT_JSON] = call->options[OPT_JSON];
	change.lists_edits = option(call, OPT_DRY_RUN);
	for (const char *line = state.text; *line; line += length + (line[length] == '\n')) {
		length = strcspn(line, "\n");
		if (!option(call, OPT_PORT) || strncmp(line, "add-port ", strlen("add-port ")) != 0)
			fprintf(change.stream, "%.*s\n", (int)length, line);
	}
	change_add_ports(&change, OPT_PORT, "add-port");
	fputs(option(call, OPT_VOLATILE) ? "set durable 0\n" : "", change.stream);
	change.warns = !option(call, OPT_DRY_RUN);
	change_apply(&change);
}
