// SPDX-License-Identifier: GPL-2.0
/* CbCS as tables. Keys appear only by their identifiers. */
#include "change/exposure.h"
#include "check/credential.h"
#include "listings/listings.h"
#include "listings/walk.h"

static void add_unit_of(struct lg_buf *buf, const struct lg_enforcer *enforcer)
{
	lg_buf_add_unit(buf, &enforcer->naa,
			lg_find_unit(enforcer->coordinator->targets, &enforcer->naa));
}

static void add_key_ids(struct lg_buf *buf, const struct lg_protection *keyring)
{
	char separator = ' ';

	for (int version = 0; version < LG_NR_KEY_VERSIONS; version++) {
		if (!keyring->keys[version].serial)
			continue;
		lg_buf_printf(buf, "%c%d=%016llx", separator, version, keyring->keys[version].id);
		separator = ',';
	}
	lg_buf_printf(buf, "%s", separator == ' ' ? " -" : "");
}

static void list_protection(struct lg_coordinator *coordinator, const struct lg_naa *naa,
			    struct lg_buf *buf)
{
	struct lg_enforcer enforcer;

	if (!lg_enforcer_init(&enforcer, coordinator, NULL, naa))
		return;
	lg_buf_printf(buf, "%s ", naa ? "unit" : "coordinator");
	add_unit_of(buf, &enforcer);
	lg_buf_printf(buf, " %s %08x %s %s", lg_method_names[enforcer.protection->method],
		      enforcer.protection->tag,
		      lg_is_exposed(coordinator, &enforcer.naa) ? "exposed" : "guarded",
		      !lg_has_master_key(enforcer.keyring) ? "none" :
		      enforcer.keyring == enforcer.protection ? "own" : "coordinator");
	add_key_ids(buf, enforcer.keyring);
	lg_buf_printf(buf, enforcer.protection->wrapped_only ? " wrapped-only\n" : "\n");
}

void lg_list_cbcs(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	struct lg_protections all = {};

	if (lg_protections_copy(&all, &lg_policy(coordinator)->protections))
		buf->failed = true;
	list_protection(coordinator, NULL, buf);
	for (unsigned int i = 0; i < all.count; i++) {
		list_protection(coordinator, &all.units[i]->naa, buf);
		lg_give_way(coordinator);
	}
	lg_protections_clear(&all);
}

static void list_attached(const struct lg_nexus *nexus, const struct lg_enforcer *enforcer,
			  const struct lg_cred_set *set, struct lg_buf *buf)
{
	char allowed[LG_PERMISSIONS_TEXT_SIZE];
	struct lg_cred_list list;

	read_seqlock_excl_irq(&enforcer->context->lock);
	list = set->attached;
	read_sequnlock_excl_irq(&enforcer->context->lock);

	for (unsigned int i = 0; i < list.count; i++) {
		const struct lg_capability *capability = &list.all[i].capability;
		enum lg_refusal state = enforcer->protection->wrapped_only ? LG_E_WRAPPED_ONLY :
					lg_judge(enforcer, &list.all[i], (struct lg_demand){});

		lg_buf_add_id(buf, &nexus->initiator->id);
		lg_buf_printf(buf, " %s ", nexus->port);
		add_unit_of(buf, enforcer);
		lg_buf_printf(buf, " %s", lg_permissions_format(allowed, capability->permissions));
		lg_buf_printf(buf, " %u %08x %llu ", lg_key_version(capability),
			      be32_to_cpu(capability->tag), lg_time_from_wire(capability->expiry));
		lg_buf_add_hex(buf, capability->audit, sizeof(capability->audit));
		lg_buf_printf(buf, " %s\n", lg_reasons[state].name);
	}
}

static void list_context(const struct lg_nexus *nexus, struct lg_context *context,
			 struct lg_buf *buf)
{
	struct lg_coordinator *coordinator = nexus->initiator->coordinator;
	const struct lg_protection *global = lg_policy(coordinator)->protections.global;
	struct lg_enforcer enforcer;
	struct lg_cred_set *set;
	unsigned long index;

	xa_for_each(&context->sets, index, set)
		if (lg_enforcer_init(&enforcer, coordinator, context,
				     index == global->index ? NULL : &set->naa) &&
		    enforcer.protection->index == index)
			list_attached(nexus, &enforcer, set, buf);
}

static void list_credentials(struct lg_initiator *initiator, void *buf)
{
	struct lg_nexus *nexus;

	lg_for_each_nexus(nexus, initiator) {
		struct lg_context *context = lg_context_peek(nexus);

		if (context)
			list_context(nexus, context, buf);
		lg_context_put(context);
	}
}

void lg_list_credentials(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	lg_walk_initiators(coordinator, buf, list_credentials);
}

static void list_master_key(const struct lg_change *change, const struct lg_protection *old,
			    const struct lg_naa *naa, struct lg_buf *buf)
{
	const struct lg_protection *new = lg_protection_find(&change->next->protections, naa);
	const char *fate;

	if (!lg_has_master_key(old))
		return;
	if (!lg_has_same_master_key(old, new))
		fate = "lost";
	else if (change->old->settings.durable && !change->next->settings.durable)
		fate = "volatile";
	else if (change->restore)
		fate = "kept";
	else
		return;
	lg_buf_printf(buf, "master-key %s ", fate);
	if (naa)
		lg_buf_add_unit(buf, naa, lg_find_unit(change->old_targets, naa));
	lg_buf_printf(buf, naa ? "\n" : "- -\n");
}

/* List what becomes of the keys that only the coordinator may have. */
void lg_list_keys(const struct lg_change *change, struct lg_buf *buf)
{
	const struct lg_settings *old = &change->old->settings, *new = &change->next->settings;
	const struct lg_protections *all = &change->old->protections;

	/* Without in-band management it is a random one that nobody has. */
	if (old->inband && old->key && old->key != new->key && change->emptied)
		lg_buf_printf(buf, "management-key lost - -\n");
	list_master_key(change, all->global, NULL, buf);
	for (unsigned int i = 0; i < all->count; i++)
		list_master_key(change, all->units[i], &all->units[i]->naa, buf);
}
