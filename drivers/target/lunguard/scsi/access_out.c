// SPDX-License-Identifier: GPL-2.0
/* ACCESS CONTROL OUT. Everything here runs under the coordinator's mutex. */
#include <linux/slab.h>

#include "mapping/enrollment.h"
#include "scsi/access.h"

static enum lg_refusal disable(struct lg_task *task, struct lg_change *change)
{
	const struct lg_wire_keyed *list = task->list;

	lg_change_disable(change);
	change->cleared_logs |= BIT(LG_LOG_INVALID_KEYS) | BIT(LG_LOG_CONFLICTS);
	return lg_compare_key(task, list->key) ?: lg_task_commit(task, change);
}

static enum lg_refusal clear_log(struct lg_task *task, struct lg_change *change)
{
	const struct lg_wire_keyed *list = task->list;
	u8 portion = be16_to_cpu(list->value) & LG_LOG_PORTION_MASK;
	enum lg_refusal refusal = lg_check_key(task, list->key);

	if (refusal)
		return refusal;
	if (portion != LG_LOG_INVALID_KEYS && portion != LG_LOG_CONFLICTS)
		return LG_E_PARAMETER;
	change->cleared_logs = BIT(portion);
	return lg_task_commit(task, change);
}

static enum lg_refusal manage_timer(struct lg_task *task, struct lg_change *change)
{
	const struct lg_wire_keyed *list = task->list;
	enum lg_refusal refusal = LG_OK;

	/* Anyone may restart the timer, so a wrong key does that much too. */
	if (task->list_length)
		refusal = lg_check_key(task, list->key);
	if (!task->list_length || refusal == LG_E_BAD_KEY)
		lg_lockout_restart(change->coordinator);
	if (!task->list_length || refusal)
		return refusal;

	change->next->settings.lockout = be16_to_cpu(list->value);
	change->restart_timer = true;
	return lg_task_commit(task, change);
}

static struct lg_record *override_record(const struct lg_task *task, bool success)
{
	const struct lg_coordinator *coordinator = lg_task_coordinator(task);
	const struct lg_wire_log_record head = {
		.detail = success ? LG_OVERRIDE_SUCCESS : 0,
	};
	const struct lg_wire_override_tail tail = {
		.initial = cpu_to_be16(lg_policy(coordinator)->settings.lockout),
		.running = cpu_to_be16(lg_lockout_remaining(coordinator)),
	};

	return lg_record_make(&head, &task->nexus->initiator->id, &tail, sizeof(tail));
}

static enum lg_refusal override_key(struct lg_task *task, struct lg_change *change)
{
	struct lg_settings *settings = &change->next->settings;
	const struct lg_wire_keyed *list = task->list;

	/* The coordinator may have been disabled, or changed its format, since the CDB came. */
	if (!settings->enabled && !lg_rules_of(settings)->has_key_while_disabled)
		return LG_OK;
	if (!settings->inband || !settings->allow_override)
		return LG_E_LOCKED_OUT;
	if (lg_lockout_remaining(change->coordinator)) {
		task->detail.code = LG_R7_SENSE_LOCKOUT;
		return LG_E_LOCKED_OUT;
	}
	/* Part of the change, so that no crash can leave the new key without its record. */
	change->override = override_record(task, true);
	if (!change->override)
		return LG_E_NO_MEMORY;
	settings->key = be64_to_cpu(list->key);
	if (lg_is_default_state(settings))
		settings->lockout = 0;
	return lg_task_commit(task, change);
}

/* Return: whose tokens the sender may revoke, or NULL for anyone's. */
static const struct lg_id *revoker(const struct lg_task *task)
{
	return lg_task_rules(task)->anyone_revokes_tokens ? NULL : &task->nexus->initiator->id;
}

static enum lg_refusal revoke_token(struct lg_task *task, struct lg_change *change)
{
	u64 value = be64_to_cpup(task->list);
	const struct lg_token *token = lg_tokens_find(&change->old->tokens, value);

	if (!token || (revoker(task) && lg_id_compare_hosts(&token->owner, revoker(task))))
		return LG_OK;
	lg_tokens_remove(&change->next->tokens, value);
	return lg_task_commit(task, change);
}

static enum lg_refusal revoke_all_tokens(struct lg_task *task, struct lg_change *change)
{
	struct lg_initiator *initiator = task->nexus->initiator;
	const struct lg_view view = lg_view_of(initiator);
	const struct lg_wire_lun *lun = task->list;
	struct lg_grant grant;

	if (!lg_resolve(initiator, &view, lg_task_inventory(task), lg_lun_from_wire(*lun),
			&grant) ||
	    grant.source == LG_BY_PROXY || (grant.pending && revoker(task)) ||
	    !lg_tokens_remove_owned(&change->next->tokens, revoker(task), &grant.mapping.naa))
		return LG_OK;
	return lg_task_commit(task, change);
}

/*
 * A change that is being saved was checked against what hosts had taken up before. So a host whose
 * ACEs it replaces takes up no more until then. @access_id may be NULL.
 */
static enum lg_refusal wait_if_concerned(struct lg_task *task, const u8 *access_id)
{
	const struct lg_coordinator *coordinator = lg_task_coordinator(task);
	const struct lg_initiator *initiator = task->nexus->initiator;
	const struct lg_ace *access = initiator->view.access;
	const struct lg_acl *next;

	if (!coordinator->saving)
		return LG_OK;
	next = coordinator->saving->acl;
	if (access_id)
		access = lg_acl_find_secret(lg_policy(coordinator)->acl, access_id);
	if (lg_acl_match(next, &initiator->id) == initiator->view.ace &&
	    (!access || lg_acl_find(next, &access->id) == access))
		return LG_OK;
	return LG_E_WAIT;
}

static enum lg_refusal enroll(struct lg_task *task)
{
	return wait_if_concerned(task, task->list) ?: lg_enroll(task->nexus, task->list);
}

static enum lg_refusal cancel_enrollment(struct lg_task *task)
{
	lg_enrollment_cancel(task->nexus);
	return LG_OK;
}

static enum lg_refusal assign_proxy_lun(struct lg_task *task)
{
	const struct lg_wire_assign *list = task->list;

	return wait_if_concerned(task, NULL) ?:
	       lg_proxy_assign(task->nexus, be64_to_cpu(list->token), lg_lun_from_wire(list->lun),
			       &task->detail);
}

static enum lg_refusal release_proxy_lun(struct lg_task *task)
{
	const struct lg_wire_lun *lun = task->list;

	return lg_proxy_release(task->nexus, lg_lun_from_wire(*lun));
}

static enum lg_refusal request_grace(struct lg_task *task)
{
	struct lg_coordinator *coordinator = lg_task_coordinator(task);
	const struct lg_wire_grace *list = task->list;

	if (be16_to_cpu(list->seconds) > LG_MAX_GRACE)
		return LG_E_PARAMETER;
	if (lg_initiator_set_grace(task->nexus->initiator, be16_to_cpu(list->seconds),
				   list->flags & LG_GRACE_MANAGED))
		coordinator->env->save_soon(coordinator);
	return LG_OK;
}

#define KEYED_SIZE	sizeof(struct lg_wire_keyed)

const struct lg_out_handler lg_out_handlers[LG_ACTION_MASK + 1] = {
	[LG_OUT_MANAGE_ACL] = { .change = lg_serve_manage_acl,
				.length = sizeof(struct lg_wire_manage_acl),
				.or_longer = true,
				.if_disabled = true },
	[LG_OUT_DISABLE] = { .change = disable, .length = KEYED_SIZE },
	[LG_OUT_ENROLL] = { .run = enroll, .length = sizeof(struct lg_wire_access_id) },
	[LG_OUT_CANCEL_ENROLLMENT] = { .run = cancel_enrollment, .if_empty = true },
	[LG_OUT_CLEAR_LOG] = { .change = clear_log, .length = KEYED_SIZE },
	[LG_OUT_MANAGE_TIMER] = { .change = manage_timer, .length = KEYED_SIZE, .if_empty = true },
	[LG_OUT_OVERRIDE_KEY] = { .change = override_key, .length = KEYED_SIZE },
	[LG_OUT_REVOKE_TOKEN] = { .change = revoke_token, .length = sizeof(__be64) },
	[LG_OUT_REVOKE_ALL_TOKENS] = { .change = revoke_all_tokens,
				       .length = sizeof(struct lg_wire_lun) },
	/* While disabled there are no tokens and no proxy LUNs, so these two fail. */
	[LG_OUT_ASSIGN_PROXY_LUN] = { .run = assign_proxy_lun,
				      .length = sizeof(struct lg_wire_assign),
				      .if_disabled = true },
	[LG_OUT_RELEASE_PROXY_LUN] = { .run = release_proxy_lun,
				       .length = sizeof(struct lg_wire_lun),
				       .if_disabled = true },
	[LG_OUT_REQUEST_GRACE] = { .run = request_grace,
				   .length = sizeof(struct lg_wire_grace),
				   .if_disabled = true },
	[LG_OUT_TELL_READINESS] = { .run = lg_take_readiness,
				    .length = sizeof(struct lg_wire_readiness),
				    .if_disabled = true },
	[LG_OUT_SUSPEND_HOST ... LG_OUT_RESUME_HOST] = { .change = lg_serve_suspension,
							 .length = sizeof(__be64),
							 .or_longer = true,
							 .if_disabled = true },
};

static enum lg_refusal run(struct lg_task *task, const struct lg_out_handler *handler, u32 length)
{
	struct lg_change change;
	enum lg_refusal refusal;

	if (length > LG_MAX_TRANSFER && handler->or_longer)
		return LG_E_LIMIT;
	if (length != handler->length && !handler->or_longer &&
	    lg_task_rules(task)->checks_length_in_cdb)
		return LG_E_CDB;
	if (length != task->list_length)
		return LG_E_LENGTH;
	if (length && length != handler->length &&
	    !(handler->or_longer && length > handler->length))
		return LG_E_LENGTH;
	if (handler->run)
		return handler->run(task);

	refusal = lg_change_begin(&change, lg_task_coordinator(task));
	change.target = lg_task_target(task);
	refusal = refusal ?: handler->change(task, &change);
	lg_change_end(&change);
	return refusal;
}

/* Run @handler on the task's list, of which the CDB has announced @length bytes. */
enum lg_refusal lg_run_access_out(struct lg_task *task, const struct lg_out_handler *handler,
				  u32 length)
{
	enum lg_refusal refusal = run(task, handler, length);

	if (refusal && refusal != LG_E_WAIT && handler->change == override_key)
		lg_coordinator_log(lg_task_coordinator(task), LG_LOG_KEY_OVERRIDES,
				   override_record(task, false));
	return refusal;
}

enum lg_refusal lg_serve_access_out(struct lg_task *task, u8 action)
{
	const struct lg_out_handler *handler = &lg_out_handlers[action];
	const struct lg_wire_cdb *cdb = (const void *)task->cdb;
	u32 length = be32_to_cpu(cdb->length);

	if (!handler->change && !handler->run)
		return LG_E_CDB;
	if ((!length && !handler->if_empty) ||
	    (!lg_policy(lg_task_coordinator(task))->settings.enabled && !handler->if_disabled))
		return LG_OK;
	return lg_run_access_out(task, handler, length);
}
