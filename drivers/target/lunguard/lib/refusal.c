// SPDX-License-Identifier: GPL-2.0
/* A refusal as sense data, an errno and a message. */
#include <linux/errno.h>
#include <linux/limits.h>
#include <linux/string.h>
#include <lunguard/r7.h>

#include "lib/refusal.h"

#define LG_REFUSAL(constant, name, sense, error, message) \
	[LG_E_##constant] = { name, message, sense, -(error) },

const struct lg_reason lg_reasons[LG_NR_REFUSALS] = {
	[LG_OK] = { "ok", "success", 0, 0 },
#include <lunguard/refusal_table.h>
};

#define SENSE_FIXED	0x70
#define SENSE_VALID	0x80

struct fixed_sense {
	u8 response_code;
	u8 obsolete;
	u8 key;
	__be16 information[2];
	u8 length;
	__be16 command_specific[2];
	u8 asc;
	u8 ascq;
	u8 fru;
	u8 field_flags;
	__be16 field;
} __packed;
static_assert(sizeof(struct fixed_sense) == LG_SENSE_SIZE);

/**
 * lg_sense_build() - make sense data in the fixed format
 * @data:	gets it
 * @code:	the sense key, ASC and ASCQ
 * @detail:	a field pointer or a suggested LUN, or NULL
 *
 * Context: Any context.
 */
void lg_sense_build(u8 data[LG_SENSE_SIZE], u32 code, const struct lg_sense_detail *detail)
{
	struct fixed_sense sense = {
		.response_code = SENSE_FIXED,
		.key = LG_SENSE_KEY(code),
		.length = sizeof(sense) - offsetofend(struct fixed_sense, length),
		.asc = LG_SENSE_ASC(code),
		.ascq = LG_SENSE_ASCQ(code),
	};

	if (detail && detail->has_field && detail->field <= U16_MAX) {
		sense.field_flags = SENSE_VALID;
		sense.field = cpu_to_be16(detail->field);
	}
	/* The LUN spans both information fields, but ours have only a first level. */
	if (detail && detail->has_suggestion) {
		sense.response_code |= SENSE_VALID;
		sense.information[0] = cpu_to_be16(detail->suggested_lun);
	}
	memcpy(data, &sense, sizeof(sense));
}

/* The same for 99-245r7, which has a suggested LUN after the field pointer. */
void lg_r7_sense_build(u8 data[LG_R7_SENSE_SIZE], u32 code, const struct lg_sense_detail *detail)
{
	const struct lg_wire_lun lun = lg_lun_to_wire(detail->suggested_lun);
	struct lg_sense_detail plain = *detail;

	BUILD_BUG_ON(LG_R7_SUGGESTION_OFFSET + sizeof(lun) != LG_R7_SENSE_SIZE);
	plain.has_suggestion = false;
	lg_sense_build(data, code, &plain);
	if (!detail->has_suggestion)
		return;
	memcpy(data + LG_R7_SUGGESTION_OFFSET, &lun, sizeof(lun));
	data[offsetof(struct fixed_sense, length)] += sizeof(lun);
}
