/* SPDX-License-Identifier: GPL-2.0 */
/* Layouts of ordinary SPC-4 commands that more than one file here needs. */
#ifndef _LG_SPC_H
#define _LG_SPC_H

#include <linux/build_bug.h>
#include <linux/types.h>

#define LG_INQUIRY_EVPD		0x01
#define LG_INQUIRY_ACC		0x40
#define LG_INQUIRY_CBCS		0x04
#define LG_INQUIRY_CMDQUE	0x02
#define LG_VPD_IDENTIFICATION	0x83

struct lg_spc_inquiry {
	u8 peripheral;
	u8 removable;
	u8 version;
	u8 format;
	u8 length;
	u8 features;
	u8 ports;
	u8 queueing;
	char vendor[8] __nonstring;
	char product[16] __nonstring;
	char revision[4] __nonstring;
} __packed;
static_assert(sizeof(struct lg_spc_inquiry) == 36);

struct lg_spc_vpd {
	u8 peripheral;
	u8 page;
	__be16 length;
} __packed;

#define LG_SPEC_I_PT		0x08

/* The basic parameter list of PERSISTENT RESERVE OUT. */
struct lg_spc_reservation {
	__be64 key;
	__be64 action_key;
	u8 obsolete[4];
	u8 flags;
	u8 reserved[3];
} __packed;
static_assert(sizeof(struct lg_spc_reservation) == 24);

#endif /* _LG_SPC_H */
