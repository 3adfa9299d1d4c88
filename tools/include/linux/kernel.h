/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LG_SHIM_KERNEL_H
#define LG_SHIM_KERNEL_H

#include <endian.h>
#include <linux/types.h>
#include <stdio.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

#define cpu_to_be16 htobe16
#define cpu_to_be32 htobe32
#define be16_to_cpu be16toh
#define be32_to_cpu be32toh

static inline int hex_to_bin(unsigned char c)
{
	if (c >= '0' && c <= '9')
		return c - '0';
	c |= 0x20;
	return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

static inline char *hex_byte_pack(char *text, u8 byte)
{
	*text++ = "0123456789abcdef"[byte >> 4];
	*text++ = "0123456789abcdef"[byte & 0xf];
	return text;
}

#endif
