/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_SERVE_H
#define _LG_SERVE_H

#include "change/transaction.h"
#include "check/check.h"
#include "lib/buf.h"
#include "lib/refusal.h"

/* What a security command keeps of its checks until it is served. It starts with the CDB. */
struct lg_envelope {
	u8 cdb[LG_WRAPPED_CDB_MAX];
	struct lg_naa naa;
	bool wrapped;
	struct lg_credential credential;
};

/**
 * struct lg_task - a command that lunguard answers or inspects, in process context
 * @nexus:	pinned
 * @cdb:	at least 16 bytes
 * @envelope:	the same, for SECURITY PROTOCOL IN and OUT
 * @verdict:	from the checks
 * @device:	the &lg_export.device that an inspected command is addressed to
 * @port_group:	the target port group that it came through, or -1
 * @list:	a private copy of the data that arrived, which can't change under us
 * @list_length: how many bytes that is; for a served command, no more than the CDB says
 * @reply:	the whole answer; the caller cuts it to the allocation length
 * @detail:	for the sense data of a refusal
 * @transaction: which it is part of, if it runs under the coordinator's mutex
 */
struct lg_task {
	struct lg_nexus *nexus;
	union {
		const u8 *cdb;
		const struct lg_envelope *envelope;
	};
	struct lg_verdict verdict;
	const void *device;
	int port_group;
	void *list;
	size_t list_length;
	struct lg_buf reply;
	struct lg_sense_detail detail;
	struct lg_transaction *transaction;
};

static inline struct lg_target *lg_task_target(const struct lg_task *task)
{
	return task->nexus->initiator->target;
}

static inline const struct lg_inventory *lg_task_inventory(const struct lg_task *task)
{
	return lg_inventory_of(task->nexus->initiator);
}

static inline struct lg_coordinator *lg_task_coordinator(const struct lg_task *task)
{
	return task->nexus->initiator->coordinator;
}

static inline const struct lg_format_rules *lg_task_rules(const struct lg_task *task)
{
	return &lg_formats[task->verdict.format];
}

u32 lg_served_length(const u8 *cdb, enum lg_wire_format format);
bool lg_serving_waits(const u8 *cdb);
enum lg_refusal lg_serve(struct lg_task *task);
void lg_task_sense(const struct lg_task *task, enum lg_refusal refusal, u8 sense[LG_R7_SENSE_SIZE]);
void lg_rehearse(struct lg_coordinator *coordinator, struct lg_naa naa);

/* The rest is for this folder, and inspect/. */
enum lg_refusal lg_serve_inquiry(struct lg_task *task);
enum lg_refusal lg_serve_report_luns(struct lg_task *task);
enum lg_refusal lg_serve_request_sense(struct lg_task *task);
enum lg_refusal lg_serve_log_sense(struct lg_task *task);
enum lg_refusal lg_report_path(struct lg_task *task);
enum lg_refusal lg_report_watch(struct lg_task *task);
enum lg_refusal lg_serve_security(struct lg_task *task);
bool lg_security_waits(const u8 *cdb);
void lg_identify_well_known(struct lg_coordinator *coordinator, bool security, struct lg_buf *page);
void lg_task_count(const struct lg_task *task, enum lg_refusal refusal, bool monitored);
bool lg_task_denies(const struct lg_task *task, enum lg_refusal refusal);
struct lg_wire_designator lg_designator(const struct lg_naa *naa);

#endif /* _LG_SERVE_H */
