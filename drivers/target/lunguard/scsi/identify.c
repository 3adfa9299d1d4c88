// SPDX-License-Identifier: GPL-2.0
/* What an initiator asks while it scans: INQUIRY, REPORT LUNS and REQUEST SENSE. */
#include <linux/slab.h>
#include <scsi/scsi_proto.h>

#include "mapping/map.h"
#include "scsi/serve.h"
#include "wire/spc.h"

#define PERIPHERAL_NONE		0x7f	/* qualifier 011b, type 1Fh */
#define VERSION_SPC4		0x06
#define VPD_SUPPORTED		0x00
#define REQUEST_SENSE_DESC	0x01

enum select_report {
	SELECT_ORDINARY,
	SELECT_WELL_KNOWN,
	SELECT_ALL,
	/* No unit is part of a conglomerate, so the first and the last of these list none. */
	SELECT_ADMINISTRATIVE = 0x10,
	SELECT_NOT_SUBSIDIARY,
	SELECT_SUBSIDIARY,
};

struct lg_wire_designator lg_designator(const struct lg_naa *naa)
{
	return (struct lg_wire_designator){
		.code_set = LG_CODE_SET_BINARY,
		.type = LG_DESIGNATOR_NAA,
		.length = sizeof(*naa),
		.naa = *naa,
	};
}

static void add_vpd(struct lg_task *task, u8 peripheral, const void *body, size_t size)
{
	const struct lg_spc_vpd header = { peripheral, task->cdb[2], cpu_to_be16(size) };

	lg_buf_add(&task->reply, &header, sizeof(header));
	lg_buf_add(&task->reply, body, size);
}

/*
 * Identify a well known logical unit. In VPD page 83h it goes by its target device's name, but a
 * capability needs its own.
 */
void lg_identify_well_known(struct lg_coordinator *coordinator, bool security, struct lg_buf *page)
{
	struct lg_spc_vpd header = { TYPE_WLUN, LG_VPD_IDENTIFICATION };
	struct lg_wire_designator own, device;
	const struct lg_settings *settings;
	struct lg_naa naa;

	rcu_read_lock();
	settings = &lg_policy(coordinator)->settings;
	naa = lg_security_naa(settings);
	device = lg_designator(&settings->naa);
	rcu_read_unlock();
	own = lg_designator(&naa);
	device.type |= LG_ASSOCIATION_DEVICE;

	header.length = cpu_to_be16((1 + security) * sizeof(device));
	lg_buf_add(page, &header, sizeof(header));
	lg_buf_add(page, &own, security * sizeof(own));
	lg_buf_add(page, &device, sizeof(device));
}

static enum lg_refusal well_known_vpd(struct lg_task *task, bool security)
{
	static const u8 pages[] = { VPD_SUPPORTED, LG_VPD_IDENTIFICATION };

	if (task->cdb[2] == VPD_SUPPORTED)
		add_vpd(task, TYPE_WLUN, pages, sizeof(pages));
	else if (task->cdb[2] == LG_VPD_IDENTIFICATION)
		lg_identify_well_known(lg_task_coordinator(task), security, &task->reply);
	else
		return LG_E_CDB;
	return LG_OK;
}

/*
 * Answer INQUIRY. For a well known logical unit, or where there is no unit. Real units answer for
 * themselves.
 */
enum lg_refusal lg_serve_inquiry(struct lg_task *task)
{
	bool security = task->verdict.addressee == LG_TO_SECURITY;
	bool well_known = security || task->verdict.addressee == LG_TO_WELL_KNOWN;
	struct lg_spc_inquiry data = {
		.peripheral = well_known ? TYPE_WLUN : PERIPHERAL_NONE,
		.version = VERSION_SPC4,
		.format = 2,
		.length = sizeof(data) - offsetofend(struct lg_spc_inquiry, length),
		.features = LG_INQUIRY_ACC | (security ? LG_INQUIRY_CBCS : 0),
		.queueing = LG_INQUIRY_CMDQUE,
		.vendor = "LIO-ORG ",
		.product = "lunguard        ",
		.revision = "1   ",
	};
	bool vpd = task->cdb[1] & LG_INQUIRY_EVPD;

	if (vpd && well_known)
		return well_known_vpd(task, security);
	if (!vpd && task->cdb[2])
		return LG_E_CDB;
	if (vpd)
		add_vpd(task, PERIPHERAL_NONE, "", 0);
	else
		lg_buf_add(&task->reply, &data, sizeof(data));
	return LG_OK;
}

static void add_lun(struct lg_task *task, u64 lun)
{
	struct lg_wire_lun wire = lg_lun_to_wire(lun);

	lg_buf_add(&task->reply, &wire, sizeof(wire));
}

static enum lg_refusal add_ordinary_luns(struct lg_task *task)
{
	size_t empty = task->reply.length;
	struct lg_map *map;
	bool attention;

	/* First, so that a change that comes after the list is made is not lost. */
	attention = atomic_xchg(&task->nexus->attention, false);
	map = lg_map_of(task->nexus);
	if (!map) {
		atomic_or(attention, &task->nexus->attention);
		return LG_E_RETRY;
	}
	for (const struct lg_lun *entry = map->luns; entry < lg_map_end(map); entry++)
		if (entry->access != LG_MOVED)
			add_lun(task, entry->lun);
	kvfree(map);

	if (task->reply.length == empty)
		add_lun(task, 0);
	return LG_OK;
}

enum lg_refusal lg_serve_report_luns(struct lg_task *task)
{
	enum lg_refusal refusal = LG_OK;
	u8 select = task->cdb[2];
	__be32 header[2] = {};

	/* LIO lists its LUNs whatever is selected, and monitor mode refuses nothing that worked. */
	if (select > SELECT_ALL && (select < SELECT_ADMINISTRATIVE || select > SELECT_SUBSIDIARY)) {
		if (!lg_view_of(task->nexus->initiator).monitoring)
			return LG_E_CDB;
		select = SELECT_ORDINARY;
	}
	lg_buf_add(&task->reply, header, sizeof(header));
	if (select == SELECT_ORDINARY || select == SELECT_ALL || select == SELECT_NOT_SUBSIDIARY)
		refusal = add_ordinary_luns(task);
	if (select == SELECT_WELL_KNOWN || select == SELECT_ALL) {
		add_lun(task, LG_WLUN_REPORT_LUNS);
		add_lun(task, LG_WLUN_ACCESS_CONTROLS);
		add_lun(task, LG_WLUN_SECURITY);
	}
	header[0] = cpu_to_be32(task->reply.length - sizeof(header));
	lg_buf_patch(&task->reply, 0, header, sizeof(header));
	return refusal;
}

enum lg_refusal lg_serve_request_sense(struct lg_task *task)
{
	u8 data[LG_SENSE_SIZE];
	u32 sense = 0;

	if (task->cdb[1] & REQUEST_SENSE_DESC)
		return LG_E_CDB;
	if (task->nexus->held)
		sense = lg_reasons[LG_E_HELD].sense;
	else if (task->verdict.addressee == LG_TO_UNIT &&
		 atomic_xchg(&task->nexus->attention, false))
		sense = LG_SENSE_LUNS_CHANGED;
	lg_sense_build(data, sense, NULL);
	lg_buf_add(&task->reply, data, sizeof(data));
	return LG_OK;
}
