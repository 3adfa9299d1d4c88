/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_FORMAT_H
#define _LG_FORMAT_H

#include <lunguard/names.h>
#include <lunguard/wire.h>

#include "lib/refusal.h"

/**
 * struct lg_format_rules - where the wire formats differ, but for their service actions
 * @max_name:	the longest iSCSI name in an ACE
 * @merges:	an enrollment whose LUNs clash with the host's own succeeds without those
 * @reset_interrupts: a logical unit reset makes enrollments pending, and ends proxy LUNs
 * @pending_only_scans: a pending LUN answers only INQUIRY, and REPORT LUNS at LUN 0
 * @has_key_while_disabled: an override can set a key while access controls are disabled
 * @anyone_revokes_tokens: and not only the host that asked for one
 * @logs_clashes: the record of a conflict has the two mappings
 * @checks_length_in_cdb: a wrong parameter list length is an invalid field of the CDB
 * @token_in_port_field: EXTENDED COPY marks a proxy token in the RELATIVE PORT field
 * @short_lengths: a bit for each service action of ACCESS CONTROL IN whose length has two bytes
 * @path_flag:	how REPORT PATH tells of the format
 * @no_token_while_disabled: the answer to REQUEST PROXY TOKEN then
 * @decode_id:	reads the identifier of an ACE
 */
struct lg_format_rules {
	u16 max_name;
	bool merges;
	bool reset_interrupts;
	bool pending_only_scans;
	bool has_key_while_disabled;
	bool anyone_revokes_tokens;
	bool logs_clashes;
	bool checks_length_in_cdb;
	bool token_in_port_field;
	u32 short_lengths;
	u8 path_flag;
	enum lg_refusal no_token_while_disabled;
	bool (*decode_id)(struct lg_id *id, u8 type, const void *wire, size_t size);
};

extern const struct lg_format_rules lg_formats[LG_NR_WIRE_FORMATS];

#endif /* _LG_FORMAT_H */
