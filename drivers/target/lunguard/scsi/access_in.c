// SPDX-License-Identifier: GPL-2.0
/* ACCESS CONTROL IN. Everything here runs under the coordinator's mutex. */
#include <linux/random.h>
#include <linux/slab.h>
#include <scsi/scsi_proto.h>

#include "scsi/access.h"

/*
 * Compare @key with the management key, and log a wrong one. With in-band management off no key is
 * compared, so none can be guessed.
 */
enum lg_refusal lg_compare_key(const struct lg_task *task, __be64 key)
{
	struct lg_coordinator *coordinator = lg_task_coordinator(task);
	const struct lg_settings *settings = &lg_policy(coordinator)->settings;
	struct lg_wire_log_record head = { .opcode = task->cdb[0], .detail = lg_task_action(task) };

	if (!settings->inband)
		return LG_E_OUT_OF_BAND;
	if (be64_to_cpu(key) == settings->key)
		return LG_OK;
	lg_coordinator_log(coordinator, LG_LOG_INVALID_KEYS,
			   lg_record_make(&head, &task->nexus->initiator->id, &key, sizeof(key)));
	return LG_E_BAD_KEY;
}

/* The same, but any key will do while there is none. */
enum lg_refusal lg_check_key(const struct lg_task *task, __be64 key)
{
	const struct lg_settings *settings = &lg_policy(lg_task_coordinator(task))->settings;

	return lg_compare_key(task, lg_is_default_state(settings) ? 0 : key);
}

static enum lg_refusal report_acl(struct lg_task *task, const struct lg_policy *policy)
{
	lg_report_acl(task, LG_FORMAT_SPC4);
	return LG_OK;
}

static void add_unit(struct lg_buf *reply, const struct lg_unit *unit, u64 blocks)
{
	const struct lg_export *export = unit->export;
	bool has_capacity = export->type == TYPE_DISK || export->type == TYPE_WORM ||
			    export->type == TYPE_MOD;
	size_t size = has_capacity ? sizeof(struct lg_wire_lu) :
				     offsetof(struct lg_wire_lu, last_block);
	const struct lg_wire_lu wire = {
		.type = export->type,
		.length = cpu_to_be16(size - offsetofend(struct lg_wire_lu, length)),
		.default_lun = lg_lun_to_wire(unit->default_lun),
		.designator_length = sizeof(wire.designator),
		.designator = lg_designator(&unit->naa),
		.last_block = cpu_to_be64(blocks - 1),
		.block_size = cpu_to_be32(export->block_size),
	};

	lg_buf_add(reply, &wire, size);
}

static enum lg_refusal report_units(struct lg_task *task, const struct lg_policy *policy)
{
	const struct lg_coordinator *coordinator = lg_task_coordinator(task);
	const struct lg_inventory *inventory = lg_task_inventory(task);
	struct lg_wire_lu_header header = {
		.mask = lg_lun_to_wire(LG_MAX_LUN),
		.generation = cpu_to_be32(lg_task_target(task)->generation),
	};

	lg_buf_add(&task->reply, &header, sizeof(header));
	for (unsigned int i = 0; !lg_is_default_state(&policy->settings) && i < inventory->count;
	     i++) {
		const struct lg_unit *unit = inventory->by_lun[i];

		if (unit->fault)
			continue;
		add_unit(&task->reply, unit, coordinator->env->blocks(unit->export->device));
		be32_add_cpu(&header.count, 1);
	}
	lg_buf_patch(&task->reply, 0, &header, sizeof(header));
	lg_reply_finish(&task->reply);
	return LG_OK;
}

static enum lg_refusal report_log(struct lg_task *task, const struct lg_policy *policy)
{
	const struct lg_wire_cdb *cdb = (const void *)task->cdb;
	struct lg_wire_log_header header = { .portion = cdb->log.portion & LG_LOG_PORTION_MASK };
	const struct lg_record *record;
	enum lg_refusal refusal;
	const struct lg_log *log;

	if (header.portion >= LG_NR_LOG_PORTIONS)
		return LG_E_CDB;
	log = &lg_task_coordinator(task)->logs[header.portion];

	/* Whoever lost the key to an override must be able to find out. */
	if (policy->settings.enabled && header.portion != LG_LOG_KEY_OVERRIDES) {
		refusal = lg_check_key(task, cdb->key);
		if (refusal)
			return refusal;
	}

	if (policy->settings.enabled)
		header.counter = cpu_to_be16(log->events);
	lg_buf_add(&task->reply, &header, sizeof(header));
	if (policy->settings.enabled)
		list_for_each_entry(record, &log->records, node)
			lg_buf_add(&task->reply, record->wire, record->size);
	lg_reply_finish(&task->reply);
	return LG_OK;
}

void lg_reply_add_timer(struct lg_task *task)
{
	const struct lg_coordinator *coordinator = lg_task_coordinator(task);
	const struct lg_policy *policy = lg_policy(coordinator);
	struct lg_wire_timer timer = {};

	if (!lg_is_default_state(&policy->settings)) {
		timer.running = cpu_to_be16(lg_lockout_remaining(coordinator));
		timer.initial = cpu_to_be16(policy->settings.lockout);
		timer.overrides = cpu_to_be16(coordinator->logs[LG_LOG_KEY_OVERRIDES].events);
	}
	lg_buf_add(&task->reply, &timer, sizeof(timer));
}

static enum lg_refusal report_timer(struct lg_task *task, const struct lg_policy *policy)
{
	lg_reply_add_timer(task);
	return LG_OK;
}

/* Describe the token that @nexus may have for @lun. */
static enum lg_refusal draft_token(struct lg_nexus *nexus, u64 lun, struct lg_token *token)
{
	const struct lg_view view = lg_view_of(nexus->initiator);
	struct lg_map *map = lg_map_of(nexus);
	enum lg_refusal refusal = LG_OK;
	const struct lg_lun *entry;

	if (!map)
		return LG_E_NO_MEMORY;
	entry = lg_map_at(map, lun);
	if (!entry || entry->access == LG_MOVED || entry->source == LG_BY_PROXY) {
		refusal = LG_E_BAD_LU;
	} else if (entry->access == LG_PENDING) {
		refusal = LG_E_PENDING;
	} else {
		token->naa = entry->naa;
		token->read_only = entry->access == LG_READ_ONLY;
		token->owner = nexus->initiator->id;
		token->source = entry->source == LG_BY_ACCESS_ID ? view.access->id : view.ace->id;
	}
	kvfree(map);
	return refusal;
}

static enum lg_refusal request_token(struct lg_task *task, const struct lg_policy *policy)
{
	const struct lg_wire_cdb *cdb = (const void *)task->cdb;
	struct lg_token token = {};
	struct lg_change change;
	enum lg_refusal refusal;
	__be64 wire;

	if (!policy->settings.enabled)
		return lg_task_rules(task)->no_token_while_disabled;
	/* No host may make another's change start over. */
	refusal = draft_token(task->nexus, lg_lun_from_wire(cdb->lun), &token) ?:
		  lg_take_turn(task->transaction);
	if (refusal)
		return refusal;
	while (!token.value || lg_tokens_find(&policy->tokens, token.value))
		token.value = get_random_u64();
	wire = cpu_to_be64(token.value);
	lg_buf_add(&task->reply, &wire, sizeof(wire));
	if (task->reply.failed)
		return LG_E_NO_MEMORY;

	task->transaction->is_unsaved = true;
	refusal = lg_change_begin(&change, lg_task_coordinator(task));
	refusal = refusal ?: lg_tokens_add(&change.next->tokens, &token);
	refusal = refusal ?: lg_task_commit(task, &change);
	lg_change_end(&change);
	memzero_explicit(&token, sizeof(token));
	return refusal;
}

static const struct {
	enum lg_refusal (*run)(struct lg_task *task, const struct lg_policy *policy);
	bool keyed;
} actions[LG_NR_IN_ACTIONS] = {
	[LG_IN_REPORT_ACL]		= { report_acl, true },
	[LG_IN_REPORT_LU_DESCRIPTORS]	= { report_units, true },
	[LG_IN_REPORT_LOG]		= { report_log },
	[LG_IN_REPORT_TIMER]		= { report_timer, true },
	[LG_IN_REQUEST_TOKEN]		= { request_token },
};

enum lg_refusal lg_serve_access_in(struct lg_task *task, u8 action)
{
	const struct lg_wire_cdb *cdb = (const void *)task->cdb;
	enum lg_refusal refusal = LG_OK;
	const struct lg_policy *policy;

	if (action >= LG_NR_IN_ACTIONS)
		return LG_E_CDB;
	policy = lg_policy(lg_task_coordinator(task));
	if (actions[action].keyed && !lg_is_default_state(&policy->settings))
		refusal = lg_check_key(task, cdb->key);
	return refusal ?: actions[action].run(task, policy);
}
