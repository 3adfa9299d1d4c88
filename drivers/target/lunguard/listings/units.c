// SPDX-License-Identifier: GPL-2.0
/* The listings of a coordinator's ports and units. */
#include <linux/slab.h>

#include "lib/refusal.h"
#include "listings/listings.h"
#include "listings/walk.h"

void lg_buf_add_unit(struct lg_buf *buf, const struct lg_naa *naa, const struct lg_unit *unit)
{
	lg_buf_add_naa(buf, naa);
	if (unit) {
		lg_buf_printf(buf, " %s/", unit->export->plugin);
		lg_buf_add_escaped(buf, unit->export->name);
	} else {
		lg_buf_printf(buf, " -");
	}
}

/* How many LUNs each entry of @ports has. */
struct tally {
	struct lg_ports *ports;
	unsigned int luns[];
};

static struct tally *tally_begin(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	struct lg_ports *ports = lg_policy(coordinator)->ports;
	struct tally *tally = kvzalloc(struct_size(tally, luns, ports->count), GFP_KERNEL);

	if (tally)
		tally->ports = lg_ports_get(ports);
	else
		buf->failed = true;
	return tally;
}

static void tally_add(struct lg_coordinator *coordinator, const struct lg_target_config *config,
		      void *data)
{
	struct tally *tally = data;

	for (const struct lg_export **export = config->inventory->exports; *export; export++)
		lg_ports_count(tally->ports, (*export)->port, tally->luns);
}

/* Each row starts with @prefix. With one, list only the entries that have no LUN. */
static void tally_end(struct tally *tally, const char *prefix, struct lg_buf *buf)
{
	for (unsigned int i = 0; i < tally->ports->count; i++)
		if (!*prefix || !tally->luns[i])
			lg_buf_printf(buf, "%s%s %u\n", prefix, tally->ports->names[i],
				      tally->luns[i]);
	lg_ports_put(tally->ports);
	kvfree(tally);
}

void lg_list_ports(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	struct tally *tally = tally_begin(coordinator, buf);

	if (!tally)
		return;
	if (!lg_walk_configs(coordinator, tally, tally_add))
		buf->failed = true;
	tally_end(tally, "", buf);
}

static void list_unit(struct lg_coordinator *coordinator, const struct lg_unit *unit,
		      const char *prefix, struct lg_buf *buf)
{
	u64 blocks = coordinator->env->blocks(unit->export->device);

	lg_buf_printf(buf, "%s%llu ", prefix, unit->default_lun);
	lg_buf_add_unit(buf, &unit->naa, unit);
	lg_buf_printf(buf, " %llu %s %s\n", blocks * unit->export->block_size,
		      lg_reasons[unit->fault].name, unit->exposed ? "exposed" : "guarded");
}

static void list_units(struct lg_coordinator *coordinator, const struct lg_target_config *config,
		       void *buf)
{
	for (unsigned int i = 0; i < config->inventory->count; i++)
		list_unit(coordinator, config->inventory->by_lun[i], "", buf);
}

void lg_list_units(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	if (!lg_walk_configs(coordinator, buf, list_units))
		buf->failed = true;
}

/* The tools read this for every change. It is short, and so does not give way. */
void lg_list_warnings(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	struct tally *tally = tally_begin(coordinator, buf);
	const struct lg_target_config *config;

	if (!tally)
		return;
	lg_for_each_config(config, coordinator->targets) {
		tally_add(coordinator, config, tally);
		/* One pattern is the rule on a server with thousands of targets. */
		if (tally->ports->count == 1 && tally->luns[0])
			break;
		cond_resched();
	}
	tally_end(tally, "ports ", buf);

	lg_for_each_config(config, coordinator->targets) {
		for (unsigned int i = 0; i < config->inventory->count; i++) {
			const struct lg_unit *unit = config->inventory->by_lun[i];

			if (unit->fault || unit->exposed)
				list_unit(coordinator, unit, "units ", buf);
		}
	}
}

static void list_exports(struct lg_coordinator *unused, const struct lg_target_config *config,
			 void *buf)
{
	for (unsigned int i = 0; i < config->inventory->count; i++) {
		const struct lg_unit *unit = config->inventory->by_lun[i];

		for (unsigned int j = 0; j < unit->nr_exports; j++) {
			lg_buf_printf(buf, "%s %s %llu %llu ", lg_config_name(config),
				      unit->exports[j]->port, unit->exports[j]->lun,
				      unit->default_lun);
			lg_buf_add_unit(buf, &unit->naa, unit);
			lg_buf_printf(buf, " %s\n", lg_reasons[unit->fault].name);
		}
		cond_resched();
	}
}

void lg_list_exports_of(const struct lg_targets *targets, struct lg_buf *buf)
{
	const struct lg_target_config *config;

	lg_for_each_config(config, targets)
		list_exports(NULL, config, buf);
}

void lg_list_exports(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	if (!lg_walk_configs(coordinator, buf, list_exports))
		buf->failed = true;
}

static void list_successors(const struct lg_target_config *config, const struct lg_claim *gone,
			    struct lg_buf *buf)
{
	for (unsigned int i = 0; i < config->claims.count; i++) {
		const struct lg_claim *claim = &config->claims.all[i];

		if (!claim->device || claim->backstore != gone->backstore ||
		    lg_naa_equal(&claim->naa, &gone->naa))
			continue;
		lg_buf_add_naa(buf, &gone->naa);
		lg_buf_printf(buf, " ");
		lg_buf_add_unit(buf, &claim->naa,
				lg_unit_by_device(config->inventory, claim->device));
		lg_buf_printf(buf, "\n");
	}
}

static void list_replaced(struct lg_coordinator *coordinator, const struct lg_target_config *config,
			  void *buf)
{
	for (unsigned int i = 0; i < config->claims.count; i++) {
		if (!config->claims.all[i].device)
			list_successors(config, &config->claims.all[i], buf);
		cond_resched();
	}
}

/* The absent units whose backstores have been made anew, with another serial. */
void lg_list_replaced(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	if (!lg_walk_configs(coordinator, buf, list_replaced))
		buf->failed = true;
}
