/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_BUF_H
#define _LG_BUF_H

#include <linux/types.h>
#include <linux/stdarg.h>
#include <lunguard/names.h>

/**
 * struct lg_buf - a growing buffer for replies and text, which may hold secrets
 * @data:	the bytes, followed by a NUL; NULL while there are none
 * @length:	how many there are
 * @capacity:	the size of @data
 * @failed:	memory ran out or LG_MAX_TEXT was reached. Later additions do
 *		nothing, so callers test this once, at the end.
 */
struct lg_buf {
	char *data;
	size_t length;
	size_t capacity;
	bool failed;
};

void lg_buf_reserve(struct lg_buf *buf, size_t size);
void lg_buf_add(struct lg_buf *buf, const void *bytes, size_t size);
void lg_buf_patch(struct lg_buf *buf, size_t offset, const void *bytes, size_t size);
__printf(2, 0) void lg_buf_vprintf(struct lg_buf *buf, const char *format, va_list args);
__printf(2, 3) void lg_buf_printf(struct lg_buf *buf, const char *format, ...);
void lg_buf_add_hex(struct lg_buf *buf, const void *bytes, size_t size);
void lg_buf_add_escaped(struct lg_buf *buf, const char *text);
void lg_buf_add_id(struct lg_buf *buf, const struct lg_id *id);
void lg_buf_add_naa(struct lg_buf *buf, const struct lg_naa *naa);
void lg_buf_free(struct lg_buf *buf);

#endif /* _LG_BUF_H */
