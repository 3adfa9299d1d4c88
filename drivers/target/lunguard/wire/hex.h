/* SPDX-License-Identifier: GPL-2.0 */
/* hex_to_bin() and its kin, wherever this kernel has them. */
#ifndef _LG_HEX_H
#define _LG_HEX_H

#include <linux/kernel.h>

/* Linux 7 has them only there. sparse does not know this operator. */
#ifdef __has_include
#if __has_include("linux/hex.h")
#include <linux/hex.h>
#endif
#endif

#endif /* _LG_HEX_H */
