/* SPDX-License-Identifier: GPL-2.0 */
/* The configuration file. */
#ifndef LUNGUARD_AGENT_SETTINGS_H
#define LUNGUARD_AGENT_SETTINGS_H

#include "lib/daemon.h"
#include "lib/scsi/receive.h"
#include <lunguard/names.h>

/* An entry of "targets". */
struct wanted {
	char *text; /* in lower case */
	bool is_pattern;
	struct lg_id id;
};

struct settings {
	char *directory;
	char *state_directory;
	struct endpoint *managers; /* addresses of the one manager */
	size_t nr_managers;
	char *certificate;
	bool has_access_id;
	struct lg_wire_access_id access_id;
	uint16_t grace;
	bool keeps_scheduler;
	struct wanted *targets; /* the only ones to talk to, unless there are none */
	size_t nr_targets;
};

extern struct settings settings;

bool is_wanted(const struct wanted *wanted, const char *target_name);
bool is_listed(const char *name);
enum status settings_load(const char *path, bool with_secrets);

#endif
