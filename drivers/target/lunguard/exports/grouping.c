// SPDX-License-Identifier: GPL-2.0
/*
 * Which target device a port belongs to. That is decided at its first export, and stays: a device
 * that split or merged under its hosts would change what their LUNs and enrollments mean. A port
 * joins the device that exports one of its disks, unless their LUN numbers clash. Ports that are
 * listed by name also join each other without a common disk, as far as their numbers allow.
 */
#include "exports/scan.h"

static bool remembers(const struct lg_scan *scan, const struct lg_target_config *config,
		      const struct lg_export *export)
{
	const struct lg_claim *claim;

	lg_for_each_claim(claim, scan->targets, &export->naa)
		if (claim->config == config)
			return true;
	return false;
}

static bool remembers_any(const struct lg_scan *scan, const struct lg_target_config *config,
			  const char *port)
{
	const struct lg_export *export;

	lg_for_each_export_at(export, scan->exports, port)
		if (remembers(scan, config, export))
			return true;
	return false;
}

/* Return: @wanted, or with NULL any device, if it exports that backstore at another port. */
static struct lg_target_config *exporter(const struct lg_scan *scan, const struct lg_export *export,
					 const struct lg_target_config *wanted)
{
	const struct lg_tport *tport;
	const struct lg_export *other;

	lg_for_each_export_of(other, scan->exports, &export->naa, export->device) {
		tport = strcmp(other->port, export->port) ?
			 lg_tport_find(scan->targets, other->port) : NULL;
		if (tport && (!wanted || tport->config == wanted))
			return tport->config;
	}
	return NULL;
}

/* Whether another port of @config has the LUN of @export, or may come back for it. */
static bool is_taken(const struct lg_scan *scan, const struct lg_target_config *config,
		     const struct lg_export *export)
{
	const struct lg_tport *tport;
	const struct lg_export *other;
	bool has_absent_port = false;

	list_for_each_entry(tport, &config->ports, node) {
		if (!strcmp(tport->name, export->port))
			continue;
		has_absent_port |= !lg_next_export_at(scan->exports, tport->name, NULL);
		lg_for_each_export_at(other, scan->exports, tport->name)
			if (other->lun == export->lun)
				return true;
	}
	for (unsigned int i = 0; has_absent_port && i < config->claims.count; i++)
		if (config->claims.all[i].lun == export->lun)
			return true;
	return false;
}

static bool clashes(const struct lg_scan *scan, const struct lg_target_config *config,
		    const char *port)
{
	const struct lg_export *export;

	lg_for_each_export_at(export, scan->exports, port) {
		if (!exporter(scan, export, config) && is_taken(scan, config, export))
			return true;
		cond_resched();
	}
	return false;
}

static struct lg_target_config *find_partner(const struct lg_scan *scan, const char *port)
{
	struct lg_target_config *config, *refused = NULL;
	const struct lg_export *export;

	lg_for_each_export_at(export, scan->exports, port) {
		config = exporter(scan, export, NULL);
		if (!config || config == refused)
			continue;
		if (!clashes(scan, config, port))
			return config;
		refused = config;
	}
	return NULL;
}

/* Return: the device for a port that is in none, or NULL for a new one. */
static struct lg_target_config *choose(const struct lg_scan *scan, const char *port,
				       enum lg_port_match match)
{
	struct lg_target_config *first = lg_first_config(scan->targets), *partner;

	/* A stored state before format 6 has units, but does not say which ports had them. */
	if (match >= LG_BY_ALIAS && remembers_any(scan, first, port))
		return first;
	partner = find_partner(scan, port);
	if (partner || match == LG_BY_WILDCARD)
		return partner;
	if (list_empty(&first->ports) || (match >= LG_BY_ALIAS && !clashes(scan, first, port)))
		return first;
	return NULL;
}

/* Whether the port exported nothing until now, and has come back as something else. */
static bool is_reused(const struct lg_scan *scan, const struct lg_tport *tport)
{
	const struct lg_target_config *config = tport->config, *partner;

	if (config->inventory == &lg_no_inventory || remembers_any(scan, config, tport->name))
		return false;
	for (const struct lg_export **export = config->inventory->exports; *export; export++)
		if (!strcmp((*export)->port, tport->name))
			return false;
	partner = find_partner(scan, tport->name);
	return partner ? partner != config : clashes(scan, config, tport->name);
}

/* See to it that @port, which is guarded and exports something, is in a device. */
enum lg_refusal lg_place_port(struct lg_scan *scan, const char *port,
			      enum lg_port_match match)
{
	const struct lg_tport *tport = lg_tport_find(scan->targets, port);
	struct lg_target_config *config, *old = tport ? tport->config : NULL;

	if (tport && (match >= LG_BY_ALIAS || !is_reused(scan, tport)))
		return LG_OK;
	config = (old ? find_partner(scan, port) : choose(scan, port, match)) ?:
		  lg_config_add(scan->targets, port);
	if (!config || lg_tport_join(scan->targets, config, port))
		return LG_E_NO_MEMORY;
	if (old) {
		lg_target_put(config->predecessor);
		config->predecessor = lg_target_get(old->target);
	}
	scan->regrouped = true;
	scan->must_save = true;
	return LG_OK;
}
