/* SPDX-License-Identifier: GPL-2.0 */
/* This folder holds as much of the kernel's headers as the module's wire/ files need. */
#ifndef LG_SHIM_TYPES_H
#define LG_SHIM_TYPES_H

#include_next <linux/types.h>
#include <stdbool.h>
#include <stddef.h>

typedef __u8 u8;
typedef __u32 u32;

#define __packed __attribute__((packed))

#endif
