// SPDX-License-Identifier: GPL-2.0
/* The CbCS pages that only report. They run under RCU. */
#include <scsi/scsi_proto.h>

#include "check/opcodes.h"
#include "scsi/security.h"

/* GKS, LUKS, GSMS and LUSMS: keys and methods, both global and for each unit. */
#define SUPPORTS_ALL_SCOPES	0xf000

enum lg_refusal lg_report_capabilities(struct lg_request *request)
{
	static const u16 fields[] = {
		SUPPORTS_ALL_SCOPES,
		2, LG_NOSEC, LG_CAPKEY,
		2, LG_HMAC_SHA256 & U16_MAX, LG_HMAC_SHA512 & U16_MAX,
		3, LG_GROUP_2048, LG_GROUP_3072, LG_GROUP_4096,
	};

	for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
		__be16 field = cpu_to_be16(fields[i]);

		lg_buf_add(&request->task->reply, &field, sizeof(field));
	}
	return LG_OK;
}

enum lg_refusal lg_report_attributes(struct lg_request *request)
{
	const struct lg_enforcer *enforcer = &request->enforcer;
	struct lg_wire_attributes page = {
		.method = cpu_to_be16(enforcer->protection->method),
		.tag = cpu_to_be32(enforcer->protection->tag),
		.master_id = cpu_to_be64(enforcer->keyring->keys[0].id),
		.clock = lg_time_to_wire(enforcer->coordinator->env->clock()),
		.token_length = sizeof(page.token),
	};

	for (int version = 1; version < LG_NR_KEY_VERSIONS; version++)
		page.working_ids[version] = cpu_to_be64(enforcer->keyring->keys[version].id);
	memcpy(page.token, enforcer->context->token, sizeof(page.token));
	lg_buf_add(&request->task->reply, &page, sizeof(page));
	return LG_OK;
}

static void add_controlled(void *reply, u8 opcode, u16 action, unsigned int traits)
{
	struct lg_wire_controlled descriptor = {
		.opcode = opcode,
		.action = cpu_to_be16(action),
		.permissions = lg_permissions(traits),
	};

	/* These two are checked in their parameters, not by their operation codes. */
	if (traits & LG_OP_SECURITY)
		descriptor.permissions = LG_MAY_MANAGE;
	else if (opcode == EXTENDED_COPY)
		descriptor.permissions = LG_MAY_READ | LG_MAY_WRITE;
	if (descriptor.permissions && opcode != LG_OP_WRAPPED)
		lg_buf_add(reply, &descriptor, sizeof(descriptor));
}

enum lg_refusal lg_report_controlled(struct lg_request *request)
{
	const struct lg_unit *unit;

	unit = lg_unit_by_naa(lg_task_inventory(request->task), &request->enforcer.naa);
	lg_visit_opcodes(unit ? unit->export->type : TYPE_DISK, add_controlled,
			 &request->task->reply);
	return LG_OK;
}

enum lg_refusal lg_report_security_token(struct lg_request *request)
{
	lg_buf_add(&request->task->reply, request->enforcer.context->token, LG_SECURITY_TOKEN_SIZE);
	return LG_OK;
}
