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

void local_backup(const struct invocation *call)
{
	AUTO_WIPE struct bytes text = {}, file = {};
	struct stat status;
	int error;

	configfs_require(call->target);
	require_state(call->target);
	text = configfs_read(call->target, "state");
	if (!text.size)
		fail(STATUS_CONFLICT, remedy_for("not-restored"), "'%s' has no state to back up",
		     call->target);
	file = state_encode(text.data, text.size, true);

	if (!strcmp(call->file, "-"))
		error = file_write_all(STDOUT_FILENO, file.data, file.size);
	else if (!stat(call->file, &status) && !S_ISREG(status.st_mode))
		fail(STATUS_USAGE, "name a file, or - for standard output",
		     "%s is not a regular file", call->file);
	else
		error = file_replace(call->file, file.data, file.size);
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
	else if (!option(call, OPT_FORCE) && !configfs_reads(call->target, "status", "held"))
		fail(STATUS_CONFLICT,
		     "--force replaces its whole state and its CbCS keys, and may revive revoked grants and credentials",
		     "'%s' exists", call->target);
}

void local_restore(const struct invocation *call)
{
	const char *path = strcmp(call->file, "-") ? call->file : "/dev/stdin", *problem;
	AUTO_STATE struct state_file state = {};
	struct invocation unforced = *call;
	struct change change;
	size_t length;

	problem = state_read(path, &state);
	if (!problem && strncmp(state.text, "restore ", strlen("restore ")) != 0)
		problem = "holds no state";
	if (problem)
		fail(state.missing ? STATUS_NOT_FOUND : STATUS_USAGE,
		     state.newer ? "install that version" :
				   "use a file from 'lunguard backup', copied byte for byte",
		     "%s %s", call->file, problem);
	prepare_directory(call);

	/* Here --force is consent to replace the state, not to release moved LUNs. */
	unforced.options[OPT_FORCE].count = 0;
	/* A state must start with its own first statement, which leaves no room for "report". */
	unforced.options[OPT_JSON].count = 0;
	change_begin(&change, &unforced);
	unforced.options[OPT_JSON] = call->options[OPT_JSON];
	for (const char *line = state.text; *line; line += length + (line[length] == '\n')) {
		length = strcspn(line, "\n");
		if (!option(call, OPT_PORT) || strncmp(line, "add-port ", strlen("add-port ")) != 0)
			fprintf(change.stream, "%.*s\n", (int)length, line);
	}
	change_add_ports(&change, OPT_PORT, "add-port");
	fputs(option(call, OPT_VOLATILE) ? "set durable 0\n" : "", change.stream);
	change.warns = true;
	change_apply(&change);
}
