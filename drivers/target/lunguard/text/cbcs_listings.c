// SPDX-License-Identifier: GPL-2.0
/* CbCS as tables. Keys appear only by their identifiers. */
#include "change/exposure.h"
#include "check/credential.h"
#include "text/text.h"

/* Through the coordinator's gate for @index 0, then through each unit's. */
static bool open_nth(struct lg_gate *gate, struct lg_coordinator *coordinator,
		     struct lg_wallet *wallet, unsigned int index)
{
	const struct lg_protections *all = &lg_policy(coordinator)->protections;

	return index <= all->count &&
	       lg_gate_open(gate, coordinator, wallet, index ? &all->units[index - 1]->naa : NULL);
}

static void add_gate(struct lg_buf *buf, const struct lg_gate *gate)
{
	lg_buf_add_unit(buf, &gate->naa,
			lg_unit_by_naa(lg_inventory(gate->coordinator), &gate->naa));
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
	lg_buf_printf(buf, "%s\n", separator == ' ' ? " -" : "");
}

void lg_list_cbcs(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	struct lg_gate gate;

	for (unsigned int i = 0; open_nth(&gate, coordinator, NULL, i); i++) {
		lg_buf_printf(buf, "%s ", i ? "unit" : "coordinator");
		add_gate(buf, &gate);
		lg_buf_printf(buf, " %s %08x %s %s", lg_method_names[gate.protection->method],
			      gate.protection->tag,
			      lg_is_exposed(coordinator, &gate.naa) ? "exposed" : "guarded",
			      !lg_has_master_key(gate.keyring) ? "none" :
			      gate.keyring == gate.protection ? "own" : "coordinator");
		add_key_ids(buf, gate.keyring);
		cond_resched();
	}
}

static void list_attached(const struct lg_nexus *nexus, const struct lg_gate *gate,
			  struct lg_buf *buf)
{
	const struct lg_purse *purse = lg_purse_find(gate->wallet, gate->protection);
	char allowed[LG_PERMISSIONS_TEXT_SIZE];
	struct lg_proofs proofs;

	if (!purse)
		return;
	read_seqlock_excl_irq(&gate->wallet->lock);
	proofs = purse->attached;
	read_sequnlock_excl_irq(&gate->wallet->lock);

	for (unsigned int i = 0; i < proofs.count; i++) {
		const struct lg_capability *capability = &proofs.all[i].capability;
		enum lg_refusal state = lg_judge(gate, &proofs.all[i], (struct lg_demand){});

		lg_buf_add_id(buf, &nexus->initiator->id);
		lg_buf_printf(buf, " %s ", nexus->port);
		add_gate(buf, gate);
		lg_buf_printf(buf, " %s", lg_permissions_format(allowed, capability->permissions));
		lg_buf_printf(buf, " %u %08x %llu ", lg_key_version(capability),
			      be32_to_cpu(capability->tag), lg_time_from_wire(capability->expiry));
		lg_buf_add_hex(buf, capability->audit, sizeof(capability->audit));
		lg_buf_printf(buf, " %s\n", lg_reasons[state].name);
	}
}

void lg_list_credentials(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	struct lg_initiator *initiator;
	struct lg_nexus *nexus;
	struct lg_gate gate;

	lg_for_each_initiator(initiator, coordinator) {
		lg_for_each_nexus(nexus, initiator) {
			struct lg_wallet *wallet = lg_wallet_peek(nexus);

			for (int i = 0; wallet && open_nth(&gate, coordinator, wallet, i); i++)
				list_attached(nexus, &gate, buf);
			lg_wallet_put(wallet);
		}
		cond_resched();
	}
}
