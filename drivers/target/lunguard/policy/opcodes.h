/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_OPCODES_H
#define _LG_OPCODES_H

#include <linux/bits.h>
#include <linux/types.h>

/* What a command is known to be. One that the table lacks has none of these. */
#define LG_OP_HARMLESS		BIT(0)	/* changes neither the data nor the unit's state */
#define LG_OP_DATA_IN		BIT(1)	/* any data flows to the initiator */
#define LG_OP_DATA_OUT		BIT(2)	/* any data flows to the target */
#define LG_OP_NO_ATTENTION	BIT(3)	/* runs in spite of a unit attention */
#define LG_OP_SPECIAL		BIT(4)	/* we answer, amend or inspect it */
#define LG_OP_COPY		BIT(5)	/* can reach other units */

unsigned int lg_opcode_traits(const u8 *cdb);

#endif /* _LG_OPCODES_H */
