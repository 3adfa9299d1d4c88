/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_REFUSAL_H
#define _LG_REFUSAL_H

#include <linux/types.h>
#include <lunguard/refusals.h>

struct lg_reason {
	const char *name;
	const char *message;
	u32 sense;
	int error;		/* negative */
};

extern const struct lg_reason lg_reasons[LG_NR_REFUSALS];

#define LG_SENSE_LUNS_CHANGED	0x063f0e

/* What sense data can say beyond the refusal. */
struct lg_sense_detail {
	bool has_field;
	bool has_suggestion;
	u16 suggested_lun;
	u32 code;		/* 99-245r7's, where SPC-4 has none to match */
	u32 field;		/* the offset of the bad byte in the parameter list */
};

#define LG_SENSE_SIZE		18

void lg_sense_build(u8 data[LG_SENSE_SIZE], u32 sense, const struct lg_sense_detail *detail);

#define LG_R7_SENSE_SIZE	26

void lg_r7_sense_build(u8 data[LG_R7_SENSE_SIZE], u32 sense, const struct lg_sense_detail *detail);

#endif /* _LG_REFUSAL_H */
