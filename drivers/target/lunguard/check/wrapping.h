/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_WRAPPING_H
#define _LG_WRAPPING_H

#include <lunguard/cbcs.h>

/* As much of a wrapped command as can matter. */
struct lg_wrapped {
	struct lg_wire_wrapping wrapping;
	u8 cdb[LG_WRAPPED_CDB_MAX + 3];
};

bool lg_unwrap(struct lg_wrapped *wrapped, size_t arrived);

#endif /* _LG_WRAPPING_H */
