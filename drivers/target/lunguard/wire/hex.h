/* SPDX-License-Identifier: GPL-2.0 */
/* hex_to_bin() and its kin, wherever this kernel has them. */
#ifndef _LG_HEX_H
#define _LG_HEX_H

#if __has_include(<linux/hex.h>)
#include <linux/hex.h>
#else
#include <linux/kernel.h>
#endif

#endif /* _LG_HEX_H */
