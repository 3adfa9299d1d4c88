// SPDX-License-Identifier: GPL-2.0
/* Moving a coordinator to another server. A backup has the format of a state file. */
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/configfs.h"
#include "lib/file.h"
#include "lib/local/local.h"
#include "lib/model/remedies.h"
#include "lib/state_file.h"

/* A backup may take the place of an earlier one, but not of what may be the only copy of a key. */
static enum status require_no_keys(const char *path)
{
	AUTO_WIPE struct bytes old = {};

	if (file_read(path, LG_MAX_TEXT, &old) || !old.size)
		return STATUS_OK;
	if (strstr(old.data, "\nset-master-key ") || strstr(old.data, "PRIVATE KEY-----") ||
	    (old.size >= 2 * sizeof(uint64_t) &&
	     strspn(old.data, "0123456789abcdefABCDEF \r\n") == old.size))
		return fail(STATUS_CONFLICT, "name another file, or remove that one first",
			    "%s holds keys, which a backup in its place would destroy", path);
	return STATUS_OK;
}

static enum status require_replaceable(const char *path)
{
	struct stat status;

	if (!stat(path, &status) && !S_ISREG(status.st_mode))
		return fail(STATUS_USAGE, "name a file, or - for standard output",
			    "%s is not a regular file", path);
	return require_no_keys(path);
}

enum status backup_write(const char *name, const char *path)
{
	AUTO_WIPE struct bytes text = {}, file = {};
	int error;

	TRY(configfs_require(name));
	TRY(require_state(name));
	TRY(configfs_read(name, "state", &text));
	if (!text.size)
		return fail(STATUS_CONFLICT, remedy_for("not-restored"),
			    "'%s' has no state to back up", name);
	file = state_encode(text.data, text.size, true);

	if (!strcmp(path, "-")) {
		error = file_write_all(STDOUT_FILENO, file.data, file.size);
	} else {
		TRY(require_replaceable(path));
		error = file_replace(path, file.data, file.size);
	}
	if (error)
		return fail(status_of_errno(error), NULL, "can't write %s: %s", path,
			    strerror(error));
	if (strstr(text.data, "\nset-tag "))
		say("warning: CbCS keys are not in a backup; keep the master key files, or lunguardd's state file");
	return STATUS_OK;
}

enum status backup_read(const char *path, struct state_file *state)
{
	const char *problem = state_read(path, state);

	if (!problem && strncmp(state->text, "restore ", strlen("restore ")) != 0)
		problem = "holds no state";
	if (problem)
		return fail(state->missing ? STATUS_NOT_FOUND : STATUS_USAGE,
			    state->newer ?
				    "install that version" :
				    "use a file from 'lunguard backup', copied byte for byte",
			    "%s %s", path, problem);
	return STATUS_OK;
}

/* An older module, until the reboot after an upgrade, would destroy them without a word. */
static enum status require_keys_safe(const char *name)
{
	AUTO_WIPE struct bytes protections = {};

	TRY(configfs_read(name, "cbcs", &protections));
	if (strstr(protections.data, " own "))
		TRY(require_present_module(name));
	return STATUS_OK;
}

enum status backup_stage(struct change *change, struct request request,
			 const struct state_file *state, const char *const *ports)
{
	bool json = request.json;
	size_t length;

	TRY(require_keys_safe(request.target));
	/* An older module takes no "report" before a state. */
	request.json = json && configfs_has(request.target, "result");
	TRY(change_begin(change, request));
	change->request.json = json;
	change->lists_edits = request.dry_run;
	change->warns = !request.dry_run;
	for (const char *line = state->text; *line; line += length + (line[length] == '\n')) {
		length = strcspn(line, "\n");
		if (!ports || strncmp(line, "add-port ", strlen("add-port ")) != 0)
			fprintf(change->stream, "%.*s\n", (int)length, line);
	}
	return change_add_ports(change, ports, "add-port");
}
