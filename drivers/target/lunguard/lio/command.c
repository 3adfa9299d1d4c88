// SPDX-License-Identifier: GPL-2.0
/* Every command passes through here, in whatever context its fabric received it. */
#include <linux/slab.h>
#include <linux/timekeeping.h>
#include <target/target_core_base.h>
#include <target/target_core_backend.h>

#include "check/cache.h"
#include "lio/binding.h"
#include "lio/calls.h"
#include "lio/drain.h"
#include "lio/iscsi.h"
#include "lio/shadow.h"
#include "scsi/serve.h"

/* This consumes no unit attention. The reason is a stand-in, which shadow.c replaces. */
static sense_reason_t fail(struct se_cmd *cmd, u64 lun)
{
	lg_unbind(cmd);
	cmd->orig_fe_lun = lun;
	return LG_STAND_IN_SENSE;
}

/* Our own commands run on LIO's stand-in for LUN 0, where no reservation or ALUA state applies. */
static sense_reason_t divert(struct lg_session *session, struct se_cmd *cmd, u64 lun)
{
	const struct se_dev_entry *entry;

	if (!lg_bind_lun(cmd, cmd->se_sess->se_tpg->tpg_virt_lun0))
		return fail(cmd, lun);
	/* LIO would report the unit attentions of whichever unit it has under that number. */
	cmd->orig_fe_lun = lun;
	lg_for_each_entry(entry, session->acl)
		if (entry->mapped_lun == lun)
			cmd->orig_fe_lun = U64_MAX;
	lg_take_over_parsing(cmd);
	return TCM_NO_SENSE;
}

/* LIO frees a CDB that is not in the command itself, so the envelope can stand in for it. */
static bool put_in_envelope(struct se_cmd *cmd, const struct lg_command *command)
{
	struct lg_envelope *envelope = kzalloc(sizeof(*envelope), GFP_ATOMIC | __GFP_NOWARN);

	if (!envelope)
		return false;
	memcpy(envelope->cdb, command->cdb, sizeof(struct lg_security_cdb));
	if (command->unit)
		envelope->naa = command->unit->naa;
	envelope->wrapped = command->credential;
	if (command->credential)
		envelope->credential = *command->credential;
	cmd->t_task_cdb = envelope->cdb;
	return true;
}

static noinline sense_reason_t intervene(struct lg_session *session, struct lg_nexus *nexus,
					 struct se_cmd *cmd, const struct lg_command *command)
{
	if (command->verdict.action == LG_SERVE && command->traits & LG_OP_SECURITY &&
	    !put_in_envelope(cmd, command))
		return fail(cmd, command->lun);

	lg_shadow(session, cmd, (union lg_cmd_state){
		.verdict = command->verdict,
		.epoch = command->epoch,
	});
	switch (command->verdict.action) {
	case LG_AMEND:
		return TCM_NO_SENSE;
	case LG_INSPECT:
		lg_take_over_parsing(cmd);
		return TCM_NO_SENSE;
	case LG_SERVE:
		return divert(session, cmd, command->lun);
	default:
		/* iSCSI warns if data that it did not ask for follows a failed lookup. */
		if (command->direction == DMA_TO_DEVICE &&
		    command->length <= lg_transfer_limit(command->fabric_limit))
			return divert(session, cmd, command->lun);
		return fail(cmd, command->lun);
	}
}

/* LIO's lookup gives up on write protection, which must not hide our own answers. */
static noinline sense_reason_t check_protected_write(struct lg_session *session,
						     struct lg_nexus *nexus, struct se_cmd *cmd,
						     struct lg_command *command)
{
	sense_reason_t sense;

	cmd->data_direction = DMA_NONE;
	sense = lg_bind_routed(session, nexus, cmd, command);
	cmd->data_direction = command->direction;
	if (!sense) {
		command->verdict.read_only = true;
		lg_admit(nexus, command);
		if (command->verdict.action >= LG_SERVE)
			return intervene(session, nexus, cmd, command);
	}
	lg_unbind(cmd);
	return TCM_WRITE_PROTECTED;
}

static noinline sense_reason_t decide(struct lg_session *session, struct lg_nexus *nexus,
				      struct se_cmd *cmd, u32 epoch,
				      const struct lg_credential *credential)
{
	struct lg_command command = {
		.cdb = cmd->t_task_cdb,
		.lun = cmd->orig_fe_lun,
		.direction = cmd->data_direction,
		.length = cmd->data_length,
		.credential = credential,
		.fabric_limit = lg_fabric_limit(cmd),
		.epoch = epoch,
	};
	unsigned long version = lg_cache_version(nexus);
	sense_reason_t sense;

	if (session->is_iscsi && unlikely(lg_iscsi_is_parked(cmd)))
		lg_refuse(nexus, &command, LG_E_RETRY);
	else
		lg_route(nexus, &command);
	if (unlikely(command.verdict.action > LG_FORWARD))
		return intervene(session, nexus, cmd, &command);

	sense = lg_bind_routed(session, nexus, cmd, &command);
	if (unlikely(sense == TCM_NON_EXISTENT_LUN) && command.enforcing) {
		lg_route_nowhere(nexus, &command);
		if (command.verdict.action != LG_NATIVE)
			return intervene(session, nexus, cmd, &command);
		sense = lg_bind_routed(session, nexus, cmd, &command);
	}
	if (likely(!sense)) {
		/* LIO's write protection stops only commands that claim to send data. */
		if (command.enforcing && command.direction != DMA_TO_DEVICE &&
		    !lg_is_harmless(&command))
			command.verdict.read_only |= target_lun_is_rdonly(cmd);
		lg_admit(nexus, &command);
	} else if (sense == TCM_WRITE_PROTECTED) {
		return check_protected_write(session, nexus, cmd, &command);
	} else {
		return sense;
	}
	if (unlikely(command.verdict.action != LG_FORWARD))
		return intervene(session, nexus, cmd, &command);
	lg_cache_add(nexus, &command, version, cmd->orig_fe_lun);
	if (command.direction == DMA_TO_DEVICE)
		lg_watch(session, cmd, epoch);
	return TCM_NO_SENSE;
}

/*
 * The device's address is enough: while the cached verdict is good it has not been unlinked, and
 * neither that nor freeing it can finish within our RCU read section.
 */
static __always_inline sense_reason_t check_command(struct lg_session *session,
						    struct lg_nexus *nexus, struct se_cmd *cmd,
						    u32 epoch,
						    const struct lg_credential *credential)
{
	u64 lun = cmd->orig_fe_lun;
	const struct lg_cached *cached;
	unsigned long index;

	index = lg_cache_index(cmd->t_task_cdb, lun, cmd->data_direction, credential);
	cached = lg_cache_find(nexus, index, credential, cmd->data_direction == DMA_TO_DEVICE,
			       ktime_get_real_seconds());
	if (unlikely(!cached || !cmd->data_length ||
		     (session->is_iscsi && lg_iscsi_is_parked(cmd))))
		return decide(session, nexus, cmd, epoch, credential);

	cmd->orig_fe_lun = cached->hint;
	if (unlikely(lg_lio_lookup_command(cmd) || cmd->se_dev != cached->device)) {
		lg_unbind(cmd);
		cmd->orig_fe_lun = lun;
		return decide(session, nexus, cmd, epoch, credential);
	}
	if (cmd->data_direction == DMA_TO_DEVICE)
		lg_watch(session, cmd, epoch);
	return TCM_NO_SENSE;
}

/* From here on LIO sees only the wrapped CDB. A malformed command stays as it is. */
static noinline sense_reason_t check_wrapped(struct lg_session *session, struct lg_nexus *nexus,
					     struct se_cmd *cmd, u32 epoch)
{
	struct lg_wrapped wrapped = {};
	sense_reason_t sense;

	if (!session->is_iscsi || !lg_unwrap(&wrapped, lg_lio_copy_cdb(cmd, &wrapped)))
		return decide(session, nexus, cmd, atomic_read_acquire(&lg_drain_epoch), NULL);
	BUILD_BUG_ON(sizeof(cmd->__t_task_cdb) != LG_WRAPPED_CDB_MAX);
	memcpy(cmd->__t_task_cdb, wrapped.cdb, sizeof(cmd->__t_task_cdb));
	sense = check_command(session, nexus, cmd, epoch, &wrapped.wrapping.credential);
	memzero_explicit(&wrapped.wrapping.credential.check, sizeof(struct lg_secret));
	return sense;
}

static __always_inline sense_reason_t look_up(struct lg_session *session, struct lg_nexus *nexus,
					      struct se_cmd *cmd, u32 epoch)
{
	u64 lun = cmd->orig_fe_lun;
	sense_reason_t sense;

	if (!nexus) {
		sense = lg_lio_lookup_command(cmd);
		/* The port may be guarded by the time that LIO asks for the data. */
		if (cmd->data_direction == DMA_TO_DEVICE && !sense && session &&
		    likely(!READ_ONCE(lg_is_unloading)))
			lg_watch(session, cmd, epoch);
		return sense;
	}
	if (IS_ERR(nexus))
		return fail(cmd, lun);
	if (unlikely(cmd->t_task_cdb[0] == LG_OP_WRAPPED))
		sense = check_wrapped(session, nexus, cmd, epoch);
	else
		sense = check_command(session, nexus, cmd, epoch, NULL);
	if (session->is_iscsi && cmd->orig_fe_lun != lun)
		lg_iscsi_keep_lun(cmd, lun);
	return sense;
}

/* Apart, so that other commands pay for no stack protector. */
static noinline sense_reason_t look_up_first(struct se_cmd *cmd, u32 epoch)
{
	struct lg_session *session = NULL;
	struct lg_nexus *nexus = lg_session_nexus(cmd->se_sess, &session);

	return look_up(session, nexus, cmd, epoch);
}

sense_reason_t lg_lookup_command(struct se_cmd *cmd)
{
	/* First, so that a write which is allowed by anything out of date looks again. */
	u32 epoch = atomic_read_acquire(&lg_drain_epoch);
	struct lg_session *session = lg_session_current(cmd->se_sess);

	if (unlikely(!session))
		return look_up_first(cmd, epoch);
	return look_up(session, rcu_dereference(session->nexus), cmd, epoch);
}
