// SPDX-License-Identifier: GPL-2.0
/* The listings of a coordinator's ports and units. */
#include <linux/slab.h>

#include "lib/refusal.h"
#include "text/text.h"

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

/* Each row starts with @prefix. With one, list only the entries that have no LUN. */
static void list_ports(struct lg_coordinator *coordinator, const char *prefix, struct lg_buf *buf)
{
	const struct lg_ports *ports = lg_policy(coordinator)->ports;
	unsigned int *luns = kvcalloc(ports->count + 1, sizeof(*luns), GFP_KERNEL);
	const struct lg_target_config *config;
	const struct lg_export **export;

	if (!luns) {
		buf->failed = true;
		return;
	}
	lg_for_each_config(config, coordinator->targets) {
		for (export = config->inventory->exports; *export; export++)
			lg_ports_count(ports, (*export)->port, luns);
		/* One pattern is the rule on a server with thousands of targets. */
		if (*prefix && ports->count == 1 && luns[0])
			break;
		cond_resched();
	}
	for (unsigned int i = 0; i < ports->count; i++)
		if (!*prefix || !luns[i])
			lg_buf_printf(buf, "%s%s %u\n", prefix, ports->names[i], luns[i]);
	kvfree(luns);
}

void lg_list_ports(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	list_ports(coordinator, "", buf);
}

/* The same. With a @prefix, list only the units that are refused or exposed. */
static void list_units(struct lg_coordinator *coordinator, const char *prefix, struct lg_buf *buf)
{
	const struct lg_target_config *config;

	lg_for_each_config(config, coordinator->targets) {
		for (unsigned int i = 0; i < config->inventory->count; i++) {
			const struct lg_unit *unit = config->inventory->by_lun[i];
			u64 blocks;

			if (*prefix && !unit->fault && !unit->exposed)
				continue;
			blocks = coordinator->env->blocks(unit->export->device);
			lg_buf_printf(buf, "%s%llu ", prefix, unit->default_lun);
			lg_buf_add_unit(buf, &unit->naa, unit);
			lg_buf_printf(buf, " %llu %s %s\n", blocks * unit->export->block_size,
				      lg_reasons[unit->fault].name,
				      unit->exposed ? "exposed" : "guarded");
			cond_resched();
		}
	}
}

void lg_list_units(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	list_units(coordinator, "", buf);
}

void lg_list_warnings(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	list_ports(coordinator, "ports ", buf);
	list_units(coordinator, "units ", buf);
}

void lg_list_exports_of(const struct lg_targets *targets, struct lg_buf *buf)
{
	const struct lg_target_config *config;

	lg_for_each_config(config, targets) {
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
}

void lg_list_exports(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	lg_list_exports_of(coordinator->targets, buf);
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

/* The absent units whose backstores have been made anew, with another serial. */
void lg_list_replaced(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	const struct lg_target_config *config;

	lg_for_each_config(config, coordinator->targets) {
		for (unsigned int i = 0; i < config->claims.count; i++) {
			if (!config->claims.all[i].device)
				list_successors(config, &config->claims.all[i], buf);
			cond_resched();
		}
	}
}
