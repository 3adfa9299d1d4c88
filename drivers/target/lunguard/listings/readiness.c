// SPDX-License-Identifier: GPL-2.0
/* Whether the manager and the hosts are ready for a disk that is protected, or is about to be. */
#include <linux/slab.h>

#include "check/credential.h"
#include "listings/listings.h"
#include "listings/walk.h"
#include "mapping/map.h"
#include "nexus/note.h"

static void end_row(struct lg_buf *buf, const struct lg_coordinator *coordinator,
		    const struct lg_naa *naa, const char *state)
{
	lg_buf_add_unit(buf, naa, lg_find_unit(coordinator->targets, naa));
	lg_buf_printf(buf, " %s\n", state);
}

static bool manager_reaches(struct lg_coordinator *coordinator, const struct lg_naa *naa)
{
	const struct lg_policy *policy = lg_policy(coordinator);
	const struct lg_ace *ace = lg_acl_match(policy->acl, &coordinator->manager);
	const struct lg_target_config *config;
	struct lg_mapping mapping;

	lg_for_each_config_with(config, coordinator->targets, naa)
		if (lg_ace_of_unit(ace, config->inventory, naa, &mapping))
			return true;
	return !policy->settings.enabled || policy->settings.monitor;
}

/* The one that looks after the coordinator's own keys. */
static void list_manager(struct lg_coordinator *coordinator, const struct lg_naa *naa,
			 struct lg_buf *buf)
{
	const struct lg_protection *global = lg_policy(coordinator)->protections.global;

	lg_buf_printf(buf, "manager ");
	if (be32_to_cpu(lg_manager_note(coordinator, global).age) > LG_MANAGER_SILENCE_MS) {
		lg_buf_printf(buf, "- - ");
		end_row(buf, coordinator, naa, "absent");
		return;
	}
	lg_buf_add_id(buf, &coordinator->manager);
	lg_buf_printf(buf, " - ");
	end_row(buf, coordinator, naa, manager_reaches(coordinator, naa) ? "ready" : "ungranted");
}

static void list_host(const struct lg_nexus *nexus, const struct lg_naa *naa, const char *state,
		      struct lg_buf *buf)
{
	const struct lg_initiator *initiator = nexus->initiator;

	if (!lg_nexus_is_connected(nexus) || READ_ONCE(nexus->barred) ||
	    (!initiator->grace &&
	     !lg_id_compare_hosts(&initiator->id, &initiator->coordinator->manager)))
		return;
	lg_buf_printf(buf, "host ");
	lg_buf_add_id(buf, &initiator->id);
	lg_buf_printf(buf, " %s ", nexus->port);
	end_row(buf, initiator->coordinator, naa, initiator->grace ? state : "no-agent");
}

static void list_answers(struct lg_initiator *initiator, void *buf)
{
	static const char *const names[LG_NR_READINESSES] = {
		NULL, "silent", "unheeded", "asking", "cannot-tell", "no-manager", "unreachable",
		"ready", "no-rule", "unknown-target", "no-key", "no-certificate",
	};
	const struct lg_nexus *nexus;

	lg_for_each_nexus(nexus, initiator) {
		const char *state = names[READ_ONCE(nexus->readiness)];

		if (state)
			list_host(nexus, &initiator->coordinator->rehearsed, state, buf);
	}
}

void lg_list_rehearsal(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	if (!coordinator->rehearsals)
		return;
	list_manager(coordinator, &coordinator->rehearsed, buf);
	lg_walk_initiators(coordinator, buf, list_answers);
}

static void list_lack(struct lg_nexus *nexus, const struct lg_naa *naa, struct lg_buf *buf)
{
	static const char *const names[] = { [LG_NEVER_ATTACHED ... LG_LAPSED] = "awaited",
					     [LG_DETACHED] = "refused" };
	struct lg_context *context = lg_context_peek(nexus);
	struct lg_enforcer enforcer;
	const char *state = NULL;

	if (lg_enforcer_init(&enforcer, nexus->initiator->coordinator, context, naa) &&
	    !(enforcer.protection->wrapped_only && !nexus->initiator->grace))
		state = enforcer.protection->wrapped_only ? "wrapped-only" :
							    names[lg_attachment(&enforcer)];
	lg_context_put(context);
	if (state)
		list_host(nexus, naa, state, buf);
}

static void list_lacks(struct lg_initiator *initiator, void *data)
{
	struct lg_buf *buf = data;
	struct lg_nexus *nexus;

	lg_for_each_nexus(nexus, initiator) {
		struct lg_map *map = lg_map_of(nexus);

		buf->failed |= !map;
		for (unsigned int i = 0; map && i < map->count; i++)
			list_lack(nexus, &map->luns[i].naa, buf);
		kvfree(map);
	}
}

void lg_list_readiness(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	const struct lg_naa own = lg_security_naa(&lg_policy(coordinator)->settings);
	struct lg_protections all = {};

	if (lg_protections_copy(&all, &lg_policy(coordinator)->protections))
		buf->failed = true;
	list_manager(coordinator, &own, buf);
	for (unsigned int i = 0; i < all.count; i++) {
		if (!lg_has_master_key(all.units[i]))
			list_manager(coordinator, &all.units[i]->naa, buf);
		lg_give_way(coordinator);
	}
	if (all.count)
		lg_walk_initiators(coordinator, buf, list_lacks);
	lg_protections_clear(&all);
}
