// SPDX-License-Identifier: GPL-2.0
/* The rules of each wire format. The core goes by these, and never asks which format is in use. */
#include <linux/bits.h>
#include <lunguard/r7.h>

#include "policy/format.h"

const struct lg_format_rules lg_formats[LG_NR_WIRE_FORMATS] = {
	[LG_FORMAT_SPC4] = {
		.max_name = LG_ISCSI_NAME_MAX,
		.reset_interrupts = true,
		.short_lengths = BIT(LG_IN_REPORT_LOG),
		.no_token_while_disabled = LG_E_CDB,
		.decode_id = lg_id_decode,
	},
	[LG_FORMAT_R7] = {
		.max_name = LG_ID_NAME_MAX,
		.merges = true,
		.pending_only_scans = true,
		.has_key_while_disabled = true,
		.anyone_revokes_tokens = true,
		.logs_clashes = true,
		.checks_length_in_cdb = true,
		.token_in_port_field = true,
		.short_lengths = GENMASK(LG_R7_IN_MANAGE_TIMER, LG_R7_IN_REPORT_LOG),
		.path_flag = LG_PATH_R7,
		.no_token_while_disabled = LG_E_BAD_LU,
		.decode_id = lg_r7_id_decode,
	},
};
