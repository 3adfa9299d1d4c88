// SPDX-License-Identifier: GPL-2.0
/* Finding the history of a local coordinator. */
#include <unistd.h>

#include "lib/clock.h"
#include "lib/file.h"
#include "lib/history/segments.h"
#include "lib/local/local.h"

#define PATIENCE_MS 5000
#define PAUSE_US 20000

char *state_file_of(const char *name)
{
	AUTO_FREE char *mount = cluster_mount(name), *link = NULL;
	AUTO_FREE char *chosen = realpath(STATE_DIRECTORY_LINK, NULL);

	link = format("%s/%s.state", is_mounted(mount) ? mount : chosen ?: STATE_DIRECTORY, name);
	return file_follow_links(link);
}

char *history_of(const char *name)
{
	AUTO_FREE char *state = state_file_of(name);

	return history_beside(state);
}

bool has_helper(void)
{
	AUTO_WIPE struct bytes text = {};

	return !file_read("/sys/class/misc/lunguard/connected", BUFSIZ, &text) && *text.data == '1';
}

enum status await_history(const char *name, uint64_t *revision)
{
	AUTO_FREE char *state = state_file_of(name), *next = format("%s.new", state);
	uint64_t deadline = time_steady() + PATIENCE_MS, is_durable = false, is_unsaved = false;
	enum coordinator_state status = STATE_ABSENT;

	*revision = 0;
	if (configfs_exists(name)) {
		TRY(coordinator_state(name, &status));
		TRY(configfs_number(name, "durable", &is_durable));
	}
	if (is_durable && (status == STATE_ENABLED || status == STATE_DISABLED))
		TRY(configfs_number(name, "revision", revision));
	for (;; usleep(PAUSE_US)) {
		if (*revision)
			TRY(configfs_number(name, "unsaved", &is_unsaved));
		if ((!is_unsaved && access(next, F_OK)) || !has_helper() ||
		    time_steady() >= deadline)
			return STATUS_OK;
	}
}
