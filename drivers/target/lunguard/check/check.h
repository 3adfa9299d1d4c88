/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_CHECK_H
#define _LG_CHECK_H

#include <linux/dma-direction.h>

#include "nexus/initiator.h"

enum lg_action {
	LG_NATIVE,	/* the target's own LUN map says which unit */
	LG_FORWARD,	/* to the unit */
	LG_AMEND,	/* to the unit, and its answer through lg_amend() */
	LG_INSPECT,	/* to the unit, if lg_inspect() passes its parameter list */
	LG_SERVE,	/* lg_serve() answers it */
	LG_REFUSE,
	LG_ATTENTION,	/* report REPORTED LUNS DATA HAS CHANGED instead */
};

/* What a served command was sent to. */
enum lg_addressee {
	LG_TO_UNIT,
	LG_TO_NOTHING,
	LG_TO_WELL_KNOWN,
	LG_TO_SECURITY,	/* the SECURITY PROTOCOL well known logical unit */
};

/*
 * Small enough for the glue to keep in the target's own command. With LG_INSPECT, @refusal is
 * what a host that may only read gets unless its list is safe. @format is the coordinator's wire
 * format when the command came. With LG_SERVE, @is_held means that it is refused, but not yet.
 */
struct lg_verdict {
	u8 action;
	u8 refusal;
	u8 format;
	u8 addressee : 2;
	bool read_only : 1;
	bool is_protected : 1;
	bool is_held : 1;
};

/**
 * struct lg_command - a command on its way through the checks
 * @cdb:	at least 16 bytes
 * @lun:	as the initiator sent it
 * @direction:	of the data, as the initiator claims
 * @length:	of the data, as the initiator claims
 * @credential:	if the command came wrapped, which @cdb then no longer is. In process context.
 * @fabric_limit: the most bytes that the fabric can move for one command, or 0 for any
 * @epoch:	the lg_drain_epoch from before anything else was read for it
 * @traits:	LG_OP_*
 * @fence:	why its host may only check the path, or LG_OK
 * @enforcing:	access controls are enabled
 * @monitoring: monitor mode is on
 * @counted:	it has been counted as one that would be refused
 * @pending:	the LUN is held only by a pending enrollment
 * @absent:	the target answers for a LUN 0 that it does not have
 * @unit:	where the LUN leads; valid in this RCU read section
 * @verdict:	so far
 */
struct lg_command {
	const u8 *cdb;
	u64 lun;
	enum dma_data_direction direction;
	u32 length;
	const struct lg_credential *credential;

	u64 fabric_limit;
	u32 epoch;
	unsigned int traits;
	enum lg_refusal fence;
	bool enforcing;
	bool monitoring;
	bool counted;
	bool pending;
	bool absent;
	const struct lg_unit *unit;
	struct lg_verdict verdict;
};

/* The most data that we accept or return for a command that no unit gets. */
static inline u32 lg_transfer_limit(u64 fabric_limit)
{
	return min_t(u64, fabric_limit ?: LG_MAX_TRANSFER, LG_MAX_TRANSFER);
}

/*
 * All in one RCU read section, in any context:
 *
 * lg_route() says which unit. After LG_FORWARD or LG_NATIVE the caller looks
 * the unit up in the target, and calls lg_admit() if it is there and
 * lg_route_nowhere() if not, which may say LG_NATIVE. With LG_NATIVE the caller
 * sets @unit and @absent itself.
 */
void lg_route(struct lg_nexus *nexus, struct lg_command *command);
void lg_route_nowhere(struct lg_nexus *nexus, struct lg_command *command);
bool lg_is_harmless(struct lg_command *command);
void lg_admit(struct lg_nexus *nexus, struct lg_command *command);
void lg_refuse(struct lg_nexus *nexus, struct lg_command *command, enum lg_refusal refusal);

/* Whether a task management function that affects other hosts may reach @unit. */
bool lg_may_reset(struct lg_nexus *nexus, struct lg_command *command);
bool lg_may_finish(struct lg_nexus *nexus, struct lg_command *command, const void *device);
bool lg_may_hide_write(struct lg_nexus *nexus, const struct lg_export *export);
bool lg_is_granted(struct lg_nexus *nexus, const struct lg_unit *unit);

#endif /* _LG_CHECK_H */
