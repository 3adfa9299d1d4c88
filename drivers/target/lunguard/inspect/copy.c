// SPDX-License-Identifier: GPL-2.0
/*
 * EXTENDED COPY. LIO finds its source and destination by NAA name among all that
 * the node ACL has, and checks nothing further, not even write protection.
 */
#include <linux/slab.h>

#include "check/grace.h"
#include "inspect/inspect.h"
#include "mapping/map.h"

#define COPY_LID1		0x00
#define CSCD_FIRST		0xe0
#define CSCD_IDENTIFICATION	0xe4
#define CSCD_LAST_SHORT		0xe9	/* those after it have 64 bytes */
#define LU_ID_TYPE_MASK		0xc0
#define LU_ID_PROXY_TOKEN	0x40
/* 99-245r7 has that field in the low bits of what later became the relative port. */
#define R7_LU_ID_TYPE_MASK	0x0003
#define R7_LU_ID_PROXY_TOKEN	0x0001
#define SEGMENT_BLOCK_TO_BLOCK	0x02

struct copy_header {
	u8 list_id;
	u8 flags;
	__be16 cscds_length;
	u8 reserved[4];
	__be32 segments_length;
	__be32 inline_length;
} __packed;
static_assert(sizeof(struct copy_header) == 16);

struct cscd {
	u8 type;
	u8 flags;
	__be16 relative_port;
	union {
		__be64 token;
		struct lg_wire_designator designator;
	} __packed;
	u8 reserved[4];
	u8 device_specific[4];
} __packed;
static_assert(sizeof(struct cscd) == 32);

struct segment {
	u8 type;
	u8 flags;
	__be16 length;
	__be16 source;
	__be16 destination;
	u8 extent[20];
} __packed;
static_assert(sizeof(struct segment) == 28);

struct copy {
	struct lg_coordinator *coordinator;
	struct lg_nexus *nexus;
	const struct lg_map *map;
	const struct lg_node_acl *node_acl;
	struct cscd *cscds;
	size_t nr_cscds;
	const struct lg_format_rules *rules;
};

static bool has_token(const struct copy *copy, const struct cscd *cscd)
{
	if (copy->rules->token_in_port_field && cscd->type < CSCD_IDENTIFICATION)
		return (be16_to_cpu(cscd->relative_port) & R7_LU_ID_TYPE_MASK) ==
		       R7_LU_ID_PROXY_TOKEN;
	return (cscd->flags & LU_ID_TYPE_MASK) == LU_ID_PROXY_TOKEN;
}

/* What a proxy LUN made from @cscd's token would give, and to which unit. */
static enum lg_refusal redeem(const struct copy *copy, const struct cscd *cscd, struct lg_naa *naa,
			      enum lg_access *access)
{
	const struct lg_mapped_lun *mapped = NULL;
	const struct lg_unit *unit = NULL;
	const struct lg_token *token;

	rcu_read_lock();
	token = lg_tokens_find(&lg_policy(copy->coordinator)->tokens, be64_to_cpu(cscd->token));
	if (token)
		unit = lg_unit_by_naa(lg_inventory_of(copy->nexus->initiator), &token->naa);
	if (unit)
		mapped = lg_node_acl_find(copy->node_acl, unit->export->device);
	if (mapped) {
		*naa = token->naa;
		*access = token->read_only || mapped->read_only ? LG_READ_ONLY : LG_READ_WRITE;
	}
	rcu_read_unlock();
	return !token ? LG_E_BAD_TOKEN : !mapped ? LG_E_COPY : LG_OK;
}

static enum lg_refusal check_credential(const struct copy *copy, const struct lg_naa *naa,
					bool writes)
{
	enum lg_refusal refusal = LG_OK;
	struct lg_enforcer enforcer;

	rcu_read_lock();
	if (lg_enforcer_init(&enforcer, copy->coordinator, rcu_dereference(copy->nexus->context),
			     naa))
		refusal = lg_grace_check_attached(copy->nexus, &enforcer,
						  writes ? LG_MAY_WRITE : LG_MAY_READ);
	rcu_read_unlock();
	return refusal;
}

/* LIO looks for a copy's units by name, and might find the clone. */
static bool is_cloned(const struct copy *copy, const struct lg_naa *naa)
{
	const struct lg_unit *unit;
	bool cloned;

	rcu_read_lock();
	unit = lg_unit_by_naa(lg_inventory_of(copy->nexus->initiator), naa);
	cloned = unit && unit->is_cloned;
	rcu_read_unlock();
	return cloned;
}

static enum lg_refusal check_end(const struct copy *copy, __be16 wire_index, bool writes)
{
	size_t index = be16_to_cpu(wire_index);
	enum lg_refusal refusal;
	enum lg_access access;
	struct lg_naa naa;

	if (index >= copy->nr_cscds)
		return LG_E_COPY;
	if (has_token(copy, &copy->cscds[index])) {
		refusal = redeem(copy, &copy->cscds[index], &naa, &access);
		if (refusal)
			return refusal;
	} else {
		naa = copy->cscds[index].designator.naa;
		access = lg_map_access_to(copy->map, &naa);
	}
	if (is_cloned(copy, &naa))
		return LG_E_COPY;

	if (access == LG_MOVED)
		return LG_E_COPY;
	if (access == LG_PENDING)
		return lg_grace_if_pending(copy->nexus);
	if (writes && access == LG_READ_ONLY)
		return LG_E_READ_ONLY;
	return check_credential(copy, &naa, writes);
}

/* LIO knows only identification descriptors. */
static enum lg_refusal rewrite_token(const struct copy *copy, struct cscd *cscd)
{
	enum lg_refusal refusal;
	enum lg_access access;
	struct lg_naa naa;

	refusal = redeem(copy, cscd, &naa, &access);
	if (refusal)
		return refusal;
	if (copy->rules->token_in_port_field)
		cscd->relative_port = 0;
	cscd->type = CSCD_IDENTIFICATION;
	cscd->flags &= ~LU_ID_TYPE_MASK;
	cscd->designator = lg_designator(&naa);
	memset(cscd->reserved, 0, sizeof(cscd->reserved));
	return LG_OK;
}

static enum lg_refusal check_copy(const struct lg_task *task, const struct copy *copy,
				  const struct segment *segments, size_t nr_segments)
{
	enum lg_refusal refusal = LG_OK;

	for (size_t i = 0; i < nr_segments; i++)
		if (segments[i].type != SEGMENT_BLOCK_TO_BLOCK)
			return LG_E_COPY_SEGMENT;
	for (size_t i = 0; i < copy->nr_cscds; i++) {
		const struct cscd *cscd = &copy->cscds[i];

		if (has_token(copy, cscd) ?
		    cscd->type < CSCD_FIRST || cscd->type > CSCD_LAST_SHORT :
		    cscd->type != CSCD_IDENTIFICATION)
			return LG_E_COPY_TARGET;
	}

	for (size_t i = 0; i < nr_segments && !refusal; i++)
		refusal = check_end(copy, segments[i].source, false) ?:
			  check_end(copy, segments[i].destination, true);
	if (refusal && !lg_task_denies(task, refusal))
		refusal = LG_OK;
	for (size_t i = 0; i < copy->nr_cscds && !refusal; i++)
		if (has_token(copy, &copy->cscds[i]))
			refusal = rewrite_token(copy, &copy->cscds[i]);
	return refusal;
}

enum lg_refusal lg_inspect_copy(struct lg_task *task)
{
	struct copy copy = { lg_task_coordinator(task), task->nexus, .rules = lg_task_rules(task) };
	struct copy_header *header = task->list;
	u64 cscds_length, segments_length;
	enum lg_refusal refusal = LG_E_RETRY;

	if ((task->cdb[1] & LG_ACTION_MASK) != COPY_LID1)
		return LG_E_OPCODE;
	if (!task->list_length)
		return LG_OK;
	if (task->list_length < sizeof(*header))
		return LG_E_LENGTH;
	cscds_length = be16_to_cpu(header->cscds_length);
	segments_length = be32_to_cpu(header->segments_length);
	if (sizeof(*header) + cscds_length + segments_length > task->list_length)
		return LG_E_LENGTH;
	if (segments_length % sizeof(struct segment))
		return LG_E_COPY_SEGMENT;
	if (cscds_length % sizeof(struct cscd))
		return LG_E_COPY_TARGET;

	copy.cscds = (void *)(header + 1);
	copy.nr_cscds = cscds_length / sizeof(struct cscd);
	copy.map = lg_map_enforced(task->nexus);
	copy.node_acl = copy.coordinator->env->node_acl(task->nexus);
	if (copy.map && copy.node_acl)
		refusal = check_copy(task, &copy, (void *)(copy.cscds + copy.nr_cscds),
				     segments_length / sizeof(struct segment));
	kvfree(copy.map);
	kvfree(copy.node_acl);
	return refusal;
}
