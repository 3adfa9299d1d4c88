// SPDX-License-Identifier: GPL-2.0
/*
 * The Units page: which units a master key serves, and where the manager that asks can reach them.
 * It alone looks beyond its target device, since a coordinator's keys do.
 */
#include <linux/slab.h>

#include "mapping/map.h"
#include "scsi/security.h"

static bool has_same_keys(const struct lg_request *request, const struct lg_naa *naa)
{
	const struct lg_protections *all = &lg_policy(request->enforcer.coordinator)->protections;
	const struct lg_protection *protection = lg_protection_find(all, naa);

	return protection && lg_keyring(all, protection) == request->enforcer.keyring;
}

static void add_unit(struct lg_buf *reply, const struct lg_unit *unit, u64 lun, const char *port)
{
	size_t name_length = strlen(unit->export->name), port_length = strlen(port);
	const struct lg_wire_unit wire = { lg_lun_to_wire(lun), unit->naa, cpu_to_be16(name_length),
					   cpu_to_be16(port_length) };

	lg_buf_add(reply, &wire, sizeof(wire));
	lg_buf_add(reply, unit->export->name, name_length);
	lg_buf_add(reply, port, port_length);
}

static enum lg_refusal add_own_luns(const struct lg_request *request)
{
	struct lg_task *task = request->task;
	struct lg_map *map = lg_map_of(task->nexus);

	if (!map)
		return LG_E_NO_MEMORY;
	for (const struct lg_lun *entry = map->luns; entry < lg_map_end(map); entry++) {
		const struct lg_unit *unit = lg_unit_by_naa(lg_task_inventory(task), &entry->naa);

		if (unit && entry->access != LG_MOVED && has_same_keys(request, &entry->naa))
			add_unit(&task->reply, unit, entry->lun, "");
	}
	kvfree(map);
	return LG_OK;
}

/* Return: an export of @unit on the fabric of @port, or NULL. */
static const struct lg_export *export_beside(const struct lg_unit *unit, const char *port)
{
	size_t fabric_length = strcspn(port, "/") + 1;

	for (unsigned int i = 0; i < unit->nr_exports; i++)
		if (!strncmp(unit->exports[i]->port, port, fabric_length))
			return unit->exports[i];
	return NULL;
}

/* An enrollment reaches no other device, so only the host's name counts. Return: if it is added. */
static bool add_foreign_lun(struct lg_task *task, const struct lg_inventory *inventory,
			    const struct lg_naa *naa)
{
	const struct lg_unit *unit = lg_unit_by_naa(inventory, naa);
	const struct lg_export *export = unit ? export_beside(unit, task->nexus->port) : NULL;
	const struct lg_view view = lg_view_of(task->nexus->initiator);
	struct lg_mapping mapping;

	if (!export)
		return false;
	if (view.enabled && lg_ace_of_unit(view.ace, inventory, naa, &mapping))
		add_unit(&task->reply, unit, mapping.lun, export->port);
	else if (!view.enabled || view.monitoring)
		add_unit(&task->reply, unit, unit->default_lun, export->port);
	else
		return false;
	return true;
}

static void add_foreign_luns(const struct lg_request *request)
{
	const struct lg_coordinator *coordinator = request->enforcer.coordinator;
	const struct lg_protections *all = &lg_policy(coordinator)->protections;
	/* A port that has never exported anything is in no device. */
	const struct lg_tport *own = lg_tport_find(coordinator->targets,
						   request->task->nexus->port);
	const struct lg_target_config *config;

	for (unsigned int i = 0; i < all->count; i++) {
		const struct lg_naa *naa = &all->units[i]->naa;

		if (!has_same_keys(request, naa))
			continue;
		lg_for_each_config_with(config, coordinator->targets, naa)
			if ((!own || own->config != config) &&
			    add_foreign_lun(request->task, config->inventory, naa))
				break;
	}
}

enum lg_refusal lg_report_units(struct lg_request *request)
{
	struct lg_buf *reply = &request->task->reply;
	size_t start = reply->length;
	enum lg_refusal refusal;
	__be32 length = 0;

	lg_buf_add(reply, &length, sizeof(length));
	refusal = add_own_luns(request);
	if (refusal)
		return refusal;
	add_foreign_luns(request);
	length = cpu_to_be32(reply->length - start - sizeof(length));
	lg_buf_patch(reply, start, &length, sizeof(length));
	return LG_OK;
}
