// SPDX-License-Identifier: GPL-2.0
/* How a command is finished on a fabric that no guest has, played here by a table of operations. */

#include <kunit/test.h>
#include <scsi/scsi_proto.h>

#include "lio/shadow.h"

static int queue_status(struct se_cmd *cmd)
{
	return 0;
}

static const struct target_core_fabric_ops fabric = { .queue_status = queue_status };

static void a_failed_write_survives_a_protection_information_error(struct kunit *test)
{
	struct lg_session *session = kunit_kzalloc(test, sizeof(*session), GFP_KERNEL);
	struct se_cmd *cmd = kunit_kzalloc(test, sizeof(*cmd), GFP_KERNEL);
	u8 sense[TRANSPORT_SENSE_BUFFER] = {};

	KUNIT_ASSERT_TRUE(test, session && cmd);
	refcount_set(&session->refs, 1);
	lg_shadow_init(session, &fabric);
	cmd->se_tfo = &fabric;
	cmd->sense_buffer = sense;

	lg_shadow_fail(session, cmd);
	/* The bad sector, which as a note would be a refusal past the end of the table. */
	cmd->sense_info = 0xff00 | LG_REFUSE;
	cmd->se_tfo->queue_status(cmd);

	KUNIT_EXPECT_EQ(test, sense[2] << 16 | sense[12] << 8 | sense[13], 0x020401);
	KUNIT_EXPECT_PTR_EQ(test, cmd->se_tfo, &fabric);
	KUNIT_EXPECT_EQ(test, refcount_read(&session->refs), 1);
}

static struct kunit_case shadow_cases[] = {
	KUNIT_CASE(a_failed_write_survives_a_protection_information_error),
	{}
};

static struct kunit_suite shadow_suite = {
	.name = "lunguard_shadow",
	.test_cases = shadow_cases,
};

kunit_test_suite(shadow_suite);
