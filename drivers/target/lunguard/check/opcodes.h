/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_OPCODES_H
#define _LG_OPCODES_H

#include <linux/bits.h>
#include <lunguard/cbcs.h>

/* What a command is known to be. One that the table lacks has none of these. */
#define LG_OP_HARMLESS		BIT(0)	/* changes neither the data nor the unit's state */
#define LG_OP_DATA_IN		BIT(1)	/* any data flows to the initiator */
#define LG_OP_DATA_OUT		BIT(2)	/* any data flows to the target */
#define LG_OP_NO_ATTENTION	BIT(3)	/* runs in spite of a unit attention */
#define LG_OP_SPECIAL		BIT(4)	/* we answer, amend or inspect it */
#define LG_OP_COPY		BIT(5)	/* can reach other units */
#define LG_OP_SECURITY		BIT(6)	/* at a protected unit, its page says what it needs */
#define LG_OP_NEEDS(permissions) (BIT(7) | (permissions) << 8)
#define LG_OP_FOR_READERS	BIT(16)	/* DATA READ will do too, even on a read-only mapping */
#define LG_OP_IF_LIST_IS_SAFE	BIT(17)	/* but only if lg_inspect() finds its list harmless */

#define LG_PLAIN_READ		(LG_OP_NEEDS(LG_MAY_READ) | LG_OP_HARMLESS | LG_OP_DATA_IN)
#define LG_PLAIN_WRITE		(LG_OP_NEEDS(LG_MAY_WRITE) | LG_OP_DATA_OUT)

/* The traits of a disk's own commands; 0 for the others. */
extern const u16 lg_block_commands[256];

typedef void lg_opcode_visitor(void *data, u8 opcode, u16 action, unsigned int traits);

unsigned int lg_opcode_traits(const u8 *cdb, u8 type);
void lg_visit_opcodes(u8 type, lg_opcode_visitor *visit, void *data);

#define LG_MAY_DO_ANYTHING \
	(LG_MAY_READ | LG_MAY_WRITE | LG_MAY_READ_ATTRIBUTES | LG_MAY_WRITE_ATTRIBUTES)

/* What a credential must allow. */
static inline u8 lg_permissions(unsigned int traits)
{
	return traits & LG_OP_NEEDS(0) ? (u8)(traits >> 8) : LG_MAY_DO_ANYTHING;
}

#endif /* _LG_OPCODES_H */
