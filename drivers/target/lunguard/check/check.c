// SPDX-License-Identifier: GPL-2.0
/* The decision on a command. cache.c spares most READs and WRITEs it. */
#include <scsi/scsi_proto.h>

#include "check/check.h"
#include "check/fence.h"
#include "check/grace.h"
#include "check/opcodes.h"
#include "check/readers.h"
#include "mapping/moved.h"
#include "nexus/taken.h"
#include "nexus/used.h"
#include "nexus/written.h"
#include "wire/spc.h"

#define LOG_PAGE_MASK		0x3f
#define LOG_PAGE_NON_MEDIUM	0x06
#define RECEIVE_CREDENTIAL	0x1800

void lg_refuse(struct lg_nexus *nexus, struct lg_command *command, enum lg_refusal refusal)
{
	command->verdict.action = LG_REFUSE;
	command->verdict.refusal = refusal;
	lg_count_denial(nexus, (struct lg_denial){ command->lun, command->cdb[0], refusal });
}

/* For what only the policy forbids. Return: false if monitor mode lets it through. */
static noinline bool forbid(struct lg_nexus *nexus, struct lg_command *command,
			    enum lg_refusal refusal)
{
	if (!command->monitoring) {
		lg_refuse(nexus, command, refusal);
		return true;
	}
	/* A command counts once, and those that find out what is there not at all. */
	if (!command->counted && !(command->traits & LG_OP_NO_ATTENTION))
		lg_count_denial(nexus,
				(struct lg_denial){ command->lun, command->cdb[0], refusal, true });
	command->counted = true;
	return false;
}

static bool has_wrong_direction(const struct lg_command *command)
{
	if (!command->length)
		return false;
	if (command->traits & LG_OP_DATA_IN)
		return command->direction != DMA_FROM_DEVICE;
	return command->traits & LG_OP_DATA_OUT && command->direction != DMA_TO_DEVICE;
}

static void serve(struct lg_nexus *nexus, struct lg_command *command, enum lg_addressee addressee)
{
	command->verdict.action = LG_SERVE;
	command->verdict.addressee = addressee;
	if (has_wrong_direction(command))
		lg_refuse(nexus, command, LG_E_DIRECTION);
	else if (command->direction != DMA_FROM_DEVICE &&
		 command->length > lg_transfer_limit(command->fabric_limit))
		lg_refuse(nexus, command, LG_E_LIMIT);
}

/* Nothing tells the initiator whether the LUN is hidden, moved or absent. */
static void nowhere(struct lg_nexus *nexus, struct lg_command *command, enum lg_refusal refusal)
{
	if (command->cdb[0] == INQUIRY || (command->cdb[0] == REPORT_LUNS && !command->lun))
		serve(nexus, command, LG_TO_NOTHING);
	else
		lg_refuse(nexus, command, refusal);
}

/* In monitor mode, a LUN that the policy leads nowhere is the target's own. */
static void route_natively(struct lg_nexus *nexus, struct lg_command *command,
			   enum lg_refusal refusal)
{
	forbid(nexus, command, refusal);
	command->enforcing = false;
	command->pending = false;
	command->unit = NULL;
	command->verdict = (struct lg_verdict){ LG_NATIVE, .format = command->verdict.format };
}

/**
 * lg_route_nowhere() - route a command anew, since LIO has no LUN for its unit
 * @nexus:	the sender
 * @command:	from lg_route(). It is answered as at an unmapped LUN.
 *
 * Context: Under RCU, in any context.
 */
void lg_route_nowhere(struct lg_nexus *nexus, struct lg_command *command)
{
	if (command->monitoring && command->enforcing)
		route_natively(nexus, command, LG_E_UNMAPPED);
	else
		nowhere(nexus, command, LG_E_UNMAPPED);
}

/* Return: why @nexus gets nothing at all, or LG_OK. */
static enum lg_refusal why_closed(const struct lg_nexus *nexus)
{
	/* A session is held only a moment after its coordinator has begun to stand by. */
	if (nexus->held || lg_policy(nexus->initiator->coordinator)->settings.standby)
		return LG_E_HELD;
	return READ_ONCE(nexus->barred);
}

/* Return: why a wrapped command is refused at a well known unit, or LG_OK. */
static enum lg_refusal check_at_well_known(struct lg_nexus *nexus, const struct lg_command *command)
{
	struct lg_enforcer enforcer;

	if (command->lun != LG_WLUN_SECURITY)
		return LG_E_OPCODE;
	/* Each page has its own demand. */
	if (command->traits & LG_OP_SECURITY)
		return LG_OK;
	lg_enforcer_init(&enforcer, nexus->initiator->coordinator, rcu_dereference(nexus->context),
			 NULL);
	return lg_check_wrapped(&enforcer, command->credential, (struct lg_demand){});
}

/* Return: whether @command is not for a unit, and has its verdict. */
static bool route_elsewhere(struct lg_nexus *nexus, struct lg_command *command)
{
	bool security = command->lun == LG_WLUN_SECURITY;
	bool well_known = security || command->lun == LG_WLUN_ACCESS_CONTROLS ||
			  command->lun == LG_WLUN_REPORT_LUNS;
	enum lg_refusal closed = why_closed(nexus), invalid = LG_OK;
	u8 opcode = command->cdb[0];

	if (well_known && command->credential && !closed)
		invalid = check_at_well_known(nexus, command);
	if (closed) {
		if (opcode == INQUIRY || opcode == REQUEST_SENSE)
			serve(nexus, command, LG_TO_NOTHING);
		else
			lg_refuse(nexus, command, closed);
	} else if (opcode == ACCESS_CONTROL_IN || opcode == ACCESS_CONTROL_OUT) {
		serve(nexus, command, well_known ? LG_TO_WELL_KNOWN : LG_TO_NOTHING);
	} else if (!well_known) {
		return false;
	} else if (invalid) {
		lg_refuse(nexus, command, invalid);
	} else if (opcode == INQUIRY || opcode == REQUEST_SENSE || opcode == TEST_UNIT_READY ||
		   (opcode == REPORT_LUNS && command->lun == LG_WLUN_REPORT_LUNS) ||
		   (command->traits & LG_OP_SECURITY && security)) {
		serve(nexus, command, security ? LG_TO_SECURITY : LG_TO_WELL_KNOWN);
	} else {
		lg_refuse(nexus, command,
			  opcode == LG_OP_WRAPPED && security ? LG_E_WRAPPING : LG_E_OPCODE);
	}
	return true;
}

static bool has_moved(const struct lg_nexus *nexus, const struct lg_command *command)
{
	const struct lg_snapshot now = lg_snapshot_of(nexus->initiator);

	return lg_lun_has_moved(nexus->initiator, &now, command->lun,
				command->unit ? &command->unit->naa : NULL);
}

/* Return: false if that refuses @command. One that finds out what is there is left alone. */
static bool fence(struct lg_nexus *nexus, struct lg_command *command, enum lg_refusal reason)
{
	if (command->traits & LG_OP_NO_ATTENTION)
		return true;
	command->fence = command->fence ?: reason;
	if (lg_may_be_path_check(command))
		return true;
	lg_refuse(nexus, command, command->fence);
	return false;
}

/* For a LUN that the policy leads nowhere. To a scan, a disk that was taken is gone. */
static void route_unmapped(struct lg_nexus *nexus, struct lg_command *command)
{
	struct lg_taken taken;

	if (!command->monitoring && !(command->traits & LG_OP_NO_ATTENTION) &&
	    lg_taken_at(nexus->initiator, command->lun, &taken))
		command->unit = lg_unit_by_naa(lg_inventory_of(nexus->initiator), &taken.naa);
	if (!command->unit)
		lg_route_nowhere(nexus, command);
	else if (fence(nexus, command, LG_E_TAKEN))
		command->verdict.action = LG_FORWARD;
}

/**
 * lg_route() - find the unit that a command's LUN leads to: the first half of its checks
 * @nexus:	the sender
 * @command:	gets the unit and a verdict. After LG_FORWARD or LG_NATIVE, lg_admit() comes next.
 *
 * Context: Under RCU, in any context.
 */
void lg_route(struct lg_nexus *nexus, struct lg_command *command)
{
	const struct lg_inventory *inventory;
	struct lg_grant grant;
	struct lg_view view;

	command->verdict.format = lg_policy(nexus->initiator->coordinator)->settings.wire_format;
	/* Until the unit is known, only the commands of every device type matter. */
	command->traits = lg_opcode_traits(command->cdb, TYPE_DISK);
	if (unlikely(command->traits & LG_OP_SPECIAL || command->lun > LG_MAX_LUN ||
		     why_closed(nexus)) && route_elsewhere(nexus, command))
		return;

	view = lg_view_of(nexus->initiator);
	command->enforcing = view.enabled;
	command->monitoring = view.monitoring;
	/* Its LUNs stay listed, so that it keeps its devices. */
	if (unlikely(view.suspended) && !fence(nexus, command, LG_E_SUSPENDED))
		return;
	if (!view.enabled) {
		/* Views lag behind a new policy. A port that was held must not open meanwhile. */
		if (unlikely(lg_policy(nexus->initiator->coordinator)->settings.enabled))
			lg_refuse(nexus, command, LG_E_RETRY);
		else
			command->verdict.action = LG_NATIVE;
		return;
	}

	inventory = lg_inventory_of(nexus->initiator);
	if (unlikely(!lg_resolve(nexus->initiator, &view, inventory, command->lun, &grant))) {
		route_unmapped(nexus, command);
		return;
	}
	command->unit = lg_unit_by_naa(inventory, &grant.mapping.naa);
	if (unlikely(!command->unit)) {
		lg_route_nowhere(nexus, command);
		return;
	}
	command->pending = grant.pending;
	command->verdict.read_only = grant.mapping.read_only;
	command->verdict.action = LG_FORWARD;
	if (unlikely(view.monitoring) && has_moved(nexus, command))
		route_natively(nexus, command, LG_E_MOVED);
}

static void classify(struct lg_command *command)
{
	const struct lg_export *export = command->unit ? command->unit->export : NULL;

	command->traits = lg_opcode_traits(command->cdb, export ? export->type : TYPE_DISK);
	if (export)
		command->traits |= lg_reader_traits(command->cdb, export);
}

/* Whether @command, which lg_route() has led to a unit, leaves that as it is. */
bool lg_is_harmless(struct lg_command *command)
{
	classify(command);
	return command->traits & LG_OP_HARMLESS;
}

/* LIO writes whenever data flows to it, even if the command is a READ. */
static bool writes(const struct lg_command *command)
{
	if (!(command->traits & LG_OP_HARMLESS))
		return true;
	return command->length && command->direction != DMA_FROM_DEVICE &&
	       !(command->traits & LG_OP_DATA_OUT);
}

static bool is_for_readers(const struct lg_command *command)
{
	return command->traits & LG_OP_FOR_READERS && !has_wrong_direction(command);
}

/* Whether a read-only mapping refuses @command without a look at its list. */
static bool breaks_read_only(const struct lg_command *command)
{
	return command->verdict.read_only && writes(command) &&
	       !(is_for_readers(command) && command->traits & LG_OP_IF_LIST_IS_SAFE);
}

static bool has_protected_units(const struct lg_nexus *nexus)
{
	return lg_policy(nexus->initiator->coordinator)->protections.count;
}

/* Commands that have passed the checks, but that the unit can't be left alone with. */
static void admit_special(struct lg_nexus *nexus, struct lg_command *command)
{
	bool passthrough = command->unit && command->unit->export->passthrough;
	const u8 *cdb = command->cdb;

	if (command->traits & LG_OP_COPY) {
		if (command->unit)
			lg_written_note_unrecorded(nexus->initiator, &command->unit->naa);
		if (!command->enforcing && !has_protected_units(nexus))
			return;
		/* A backstore that copies by itself could reach anything. */
		if (passthrough || cdb[0] != EXTENDED_COPY)
			forbid(nexus, command, LG_E_OPCODE);
		else
			command->verdict.action = LG_INSPECT;
		return;
	}

	switch (cdb[0]) {
	case REPORT_LUNS:
		serve(nexus, command, LG_TO_UNIT);
		break;
	case REQUEST_SENSE:
		if (atomic_read(&nexus->attention))
			serve(nexus, command, LG_TO_UNIT);
		/* Only such a backstore can have pollable sense data. */
		else if (command->pending && passthrough)
			forbid(nexus, command, LG_E_PENDING);
		break;
	case LOG_SENSE:
		if (command->unit &&
		    (!passthrough || (cdb[2] & LOG_PAGE_MASK) == LOG_PAGE_NON_MEDIUM))
			serve(nexus, command, LG_TO_UNIT);
		break;
	case PERSISTENT_RESERVE_OUT:
		if (command->enforcing)
			command->verdict.action = LG_INSPECT;
		break;
	case INQUIRY:
		if (!(cdb[1] & LG_INQUIRY_EVPD))
			command->verdict.action = LG_AMEND;
		break;
	case MODE_SENSE:
	case MODE_SENSE_10:
		if (command->verdict.read_only && !command->monitoring)
			command->verdict.action = LG_AMEND;
		break;
	case MAINTENANCE_IN:
		if (command->unit && !passthrough)
			command->verdict.action = LG_AMEND;
		break;
	}
}

static bool init_enforcer(struct lg_enforcer *enforcer, struct lg_nexus *nexus,
			  struct lg_command *command)
{
	command->verdict.is_protected = lg_enforcer_init(enforcer, nexus->initiator->coordinator,
							 rcu_dereference(nexus->context),
							 &command->unit->naa);
	return command->verdict.is_protected;
}

/* LIO moves data the way the initiator says, whatever the operation code. */
static u8 permissions_for(const struct lg_command *command)
{
	return unlikely(has_wrong_direction(command)) ? LG_MAY_DO_ANYTHING :
							lg_permissions(command->traits);
}

/* A grace is no use to a command that would fail after it too. */
static bool may_wait(const struct lg_command *command)
{
	return !command->monitoring && !has_wrong_direction(command) && !breaks_read_only(command);
}

static enum lg_refusal check_credential(const struct lg_nexus *nexus,
					const struct lg_enforcer *enforcer,
					const struct lg_command *command, u8 permissions)
{
	const u8 *cdb = command->cdb;

	/* One that could be unwrapped has been. */
	if (cdb[0] == LG_OP_WRAPPED)
		return LG_E_WRAPPING;
	if (cdb[0] == VARIABLE_LENGTH_CMD && (cdb[8] << 8 | cdb[9]) == RECEIVE_CREDENTIAL)
		return LG_E_CDB;
	if (command->credential)
		return lg_check_wrapped(enforcer, command->credential,
					(struct lg_demand){ permissions });
	if (!permissions)
		return cdb[0] == TEST_UNIT_READY && !command->monitoring && !command->fence ?
		       lg_grace_check_ready(nexus, enforcer) : LG_OK;
	return may_wait(command) ? lg_grace_check_attached(nexus, enforcer, permissions) :
				   lg_check_attached(enforcer, permissions);
}

/* The same, and failing that as a reader's, which may leave it to an inspection. */
static enum lg_refusal check_permissions(const struct lg_nexus *nexus,
					 const struct lg_enforcer *enforcer,
					 struct lg_command *command)
{
	enum lg_refusal refusal = check_credential(nexus, enforcer, command,
						   permissions_for(command));
	enum lg_refusal as_reader;

	if (likely(!refusal) || !is_for_readers(command))
		return refusal;
	as_reader = check_credential(nexus, enforcer, command, LG_MAY_READ);
	if (as_reader)
		return lg_is_held_off(as_reader) ? as_reader : refusal;
	if (command->traits & LG_OP_IF_LIST_IS_SAFE)
		command->verdict.refusal = refusal;
	return LG_OK;
}

/* Return: whether CbCS leaves @command to the other checks. If not, it has its verdict. */
static bool passes_cbcs(struct lg_nexus *nexus, struct lg_command *command)
{
	enum lg_refusal refusal;
	struct lg_enforcer enforcer;

	if (has_protected_units(nexus)) {
		/* It may be a protected one that the inventory does not have yet. */
		if (unlikely(!command->unit && !command->absent))
			return !forbid(nexus, command, LG_E_RETRY);
		if (command->unit && init_enforcer(&enforcer, nexus, command)) {
			if (unlikely(command->traits & LG_OP_SECURITY)) {
				serve(nexus, command, LG_TO_UNIT);
				return false;
			}
			refusal = check_permissions(nexus, &enforcer, command);
			if (refusal == LG_E_NO_CREDENTIAL && command->traits == LG_PLAIN_READ &&
			    may_wait(command) && lg_agent_may_come(nexus)) {
				serve(nexus, command, LG_TO_UNIT);
				command->verdict.is_held = true;
				return false;
			}
			return likely(!refusal) || !forbid(nexus, command, refusal);
		}
	}
	if (unlikely(command->credential))
		lg_refuse(nexus, command, LG_E_OPCODE);
	return !command->credential;
}

/* LIO would unmap for it, and never ask for data, which is where a revocation stops a write. */
static bool erases_without_data(const struct lg_command *command)
{
	const u8 *cdb = command->cdb;

	return (!command->length || command->direction != DMA_TO_DEVICE) &&
	       command->traits == LG_PLAIN_WRITE &&
	       (cdb[0] == WRITE_SAME || cdb[0] == WRITE_SAME_16 ||
		(cdb[0] == VARIABLE_LENGTH_CMD && cdb[9] == WRITE_SAME_32));
}

static bool passes_while_pending(const struct lg_command *command)
{
	if (command->fence)
		return !lg_permissions(command->traits);
	if (lg_formats[command->verdict.format].pending_only_scans)
		return command->cdb[0] == INQUIRY ||
		       (command->cdb[0] == REPORT_LUNS && !command->lun);
	return command->traits & LG_OP_NO_ATTENTION;
}

/* Return: false if out of memory. */
static bool note_write(struct lg_nexus *nexus, const struct lg_command *command)
{
	struct lg_written written;

	if (likely(lg_written_at(nexus->initiator, command->lun, &written)))
		return true;
	written = (struct lg_written){ command->lun, command->unit->naa, !command->enforcing };
	return lg_written_note(nexus->initiator, &written, GFP_ATOMIC | __GFP_NOWARN);
}

/**
 * lg_admit() - decide on a command that has been routed to a unit which the target has
 * @nexus:	that has sent it
 * @command:	gets the verdict. Its @verdict.read_only includes LIO's write protection.
 *
 * Allowing a write records it, and a refusal is counted.
 *
 * Context: Any context, in the RCU read section of lg_route().
 */
void lg_admit(struct lg_nexus *nexus, struct lg_command *command)
{
	bool exempt = command->traits & LG_OP_NO_ATTENTION;
	const struct lg_unit *unit = command->unit;
	enum lg_refusal closed;

	classify(command);
	command->verdict.action = LG_FORWARD;
	if (unlikely(command->fence) && !lg_is_path_check(nexus, command)) {
		lg_refuse(nexus, command, command->fence);
		return;
	}
	/* Even in monitor mode, since this guards data and not a right. */
	if (unlikely(has_moved(nexus, command))) {
		nowhere(nexus, command, unit ? LG_E_MOVED : LG_E_UNMAPPED);
		return;
	}
	/* Some initiators ask any LUN for the list, and hold nothing there. */
	if (unit && command->cdb[0] != REPORT_LUNS)
		lg_used_note(nexus->initiator, command->lun);
	if (unlikely(command->pending) && !passes_while_pending(command) &&
	    forbid(nexus, command, may_wait(command) ? lg_grace_if_pending(nexus) : LG_E_PENDING))
		return;
	if (unlikely(atomic_read(&nexus->attention)) && !exempt &&
	    atomic_xchg(&nexus->attention, false)) {
		command->verdict.action = LG_ATTENTION;
		return;
	}
	if (unlikely(!passes_cbcs(nexus, command)))
		return;
	/* The policy on standby has no protections, and may have come since the routing. */
	closed = why_closed(nexus);
	if (unlikely(closed)) {
		lg_refuse(nexus, command, closed);
		return;
	}
	if (unlikely(breaks_read_only(command)) && forbid(nexus, command, LG_E_READ_ONLY))
		return;
	/* Other device types are passed through, and the device itself goes by the command. */
	if (command->enforcing && unlikely(has_wrong_direction(command)) &&
	    unit->export->type == TYPE_DISK && forbid(nexus, command, LG_E_DIRECTION))
		return;
	if (unlikely(erases_without_data(command)) &&
	    (command->enforcing || command->verdict.is_protected) &&
	    forbid(nexus, command, LG_E_DIRECTION))
		return;

	if (unlikely(command->traits & LG_OP_IF_LIST_IS_SAFE) && is_for_readers(command) &&
	    (command->verdict.refusal || command->verdict.read_only)) {
		command->verdict.refusal = command->verdict.refusal ?: LG_E_READ_ONLY;
		command->verdict.action = LG_INSPECT;
		return;
	}

	/* Switching paths says nothing of what the host has mounted. */
	if (unit && writes(command) &&
	    !(command->cdb[0] == MAINTENANCE_OUT && is_for_readers(command)) &&
	    !note_write(nexus, command))
		lg_refuse(nexus, command, LG_E_RETRY);
	else if (unlikely(command->traits & LG_OP_SPECIAL))
		admit_special(nexus, command);
}

/**
 * lg_may_finish() - tell whether a command that was allowed a while ago may still change a disk
 * @nexus:	that has sent it
 * @command:	its CDB and direction
 * @device:	the disk, as in &lg_export.device
 *
 * The target has kept neither its LUN nor a credential that it was wrapped in, so any of either
 * will do.
 *
 * Context: Any context, under RCU.
 * Return: false if it writes, and the right to do so is gone.
 */
bool lg_may_finish(struct lg_nexus *nexus, struct lg_command *command, const void *device)
{
	const struct lg_inventory *inventory = lg_inventory_of(nexus->initiator);
	struct lg_view view = lg_view_of(nexus->initiator);
	struct lg_enforcer enforcer;

	command->unit = lg_unit_by_device(inventory, device);
	classify(command);
	if (!(writes(command) || command->traits & LG_OP_COPY))
		return true;
	if (view.suspended || why_closed(nexus))
		return false;
	if (view.monitoring)
		return true;
	/* The copy is one that nothing was going to inspect, so it could write anywhere. */
	if (!command->unit || command->traits & LG_OP_COPY)
		return !view.enabled && !has_protected_units(nexus);
	if (view.pending)
		view.access = NULL;
	/* A unit that has been displaced still has the name that is granted. */
	if (view.enabled &&
	    (command->unit->fault ||
	     !lg_grants_writing(nexus->initiator, &view, inventory, &command->unit->naa)))
		return false;
	return !init_enforcer(&enforcer, nexus, command) ||
	       lg_has_presented(&enforcer, permissions_for(command));
}

/*
 * Whether a command of @nexus at @export, which we can't see, could be a write that is now
 * forbidden. Under RCU.
 */
bool lg_may_hide_write(struct lg_nexus *nexus, const struct lg_export *export)
{
	static const u8 write[16] = { WRITE_16 };
	struct lg_command command = { .cdb = write, .direction = DMA_TO_DEVICE, .length = 1 };
	struct lg_written written;

	if (lg_written_is_unrecorded(nexus->initiator, &export->naa))
		return true;
	lg_for_each_written(&written, nexus->initiator)
		if (lg_naa_equal(&written.naa, &export->naa))
			return !lg_may_finish(nexus, &command, export->device);
	return false;
}

/* Whether an ACE of @nexus, pending or not, leads to @unit. */
bool lg_is_granted(struct lg_nexus *nexus, const struct lg_unit *unit)
{
	const struct lg_inventory *inventory = lg_inventory_of(nexus->initiator);
	const struct lg_view view = lg_view_of(nexus->initiator);
	struct lg_mapping mapping;

	return !view.enabled || lg_ace_of_unit(view.ace, inventory, &unit->naa, &mapping) ||
	       lg_ace_of_unit(view.access, inventory, &unit->naa, &mapping);
}

/**
 * lg_may_reset() - tell whether the sender may reset a unit, which takes what a write does of CbCS
 * @nexus:	the sender
 * @command:	from lg_route()
 *
 * Context: Under RCU, in any context.
 * Return: true if it may.
 */
bool lg_may_reset(struct lg_nexus *nexus, struct lg_command *command)
{
	struct lg_enforcer enforcer;

	if (command->fence || has_moved(nexus, command))
		return false;
	if (command->monitoring) {
		if (command->unit)
			init_enforcer(&enforcer, nexus, command);
		return true;
	}
	if (command->pending)
		return false;
	if (!command->unit)
		return !has_protected_units(nexus);
	if (!init_enforcer(&enforcer, nexus, command))
		return true;
	/* A reset can't be wrapped. */
	return enforcer.protection->wrapped_only ? lg_has_presented(&enforcer, LG_MAY_WRITE) :
						   !lg_check_attached(&enforcer, LG_MAY_WRITE);
}
