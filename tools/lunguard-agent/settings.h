/* SPDX-License-Identifier: GPL-2.0 */
/* The configuration file. */
#ifndef LUNGUARD_AGENT_SETTINGS_H
#define LUNGUARD_AGENT_SETTINGS_H

#include "lib/daemon.h"
#include "lib/scsi/receive.h"
#include <lunguard/names.h>

struct settings {
	char *directory;
	bool has_manager;
	struct endpoint manager;
	char *certificate;
	bool has_access_id;
	struct lg_wire_access_id access_id;
	uint16_t grace;
	struct lg_id *targets; /* the only ones to talk to, unless there are none */
	size_t nr_targets;
};

extern struct settings settings;

/* Exits on failure. */
void settings_load(const char *path, bool with_secrets);

#endif
