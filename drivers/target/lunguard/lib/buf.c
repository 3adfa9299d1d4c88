// SPDX-License-Identifier: GPL-2.0
#include <linux/log2.h>
#include <linux/slab.h>
#include <lunguard/limits.h>

#include "lib/buf.h"

/* Return: where @size bytes and a NUL can be written, or NULL. */
static char *reserve(struct lg_buf *buf, size_t size)
{
	size_t needed = buf->length + size + 1;
	char *data;

	if (needed > LG_MAX_TEXT + 1)
		buf->failed = true;
	if (buf->failed)
		return NULL;
	if (needed <= buf->capacity)
		return buf->data + buf->length;

	/* Not kvrealloc(), which would free the old bytes without wiping them. */
	needed = clamp_t(size_t, roundup_pow_of_two(needed), 256, LG_MAX_TEXT + 1);
	data = kvmalloc(needed, GFP_KERNEL);
	if (!data) {
		buf->failed = true;
		return NULL;
	}
	if (buf->data) {
		memcpy(data, buf->data, buf->length + 1);
		kvfree_sensitive(buf->data, buf->capacity);
	}
	buf->data = data;
	buf->capacity = needed;
	return data + buf->length;
}

/* Make room in @buf. After this, @size more bytes can be added without sleeping. */
void lg_buf_reserve(struct lg_buf *buf, size_t size)
{
	if (reserve(buf, size))
		buf->data[buf->length] = '\0';
}

void lg_buf_add(struct lg_buf *buf, const void *bytes, size_t size)
{
	char *end = reserve(buf, size);

	if (!end)
		return;
	memcpy(end, bytes, size);
	end[size] = '\0';
	buf->length += size;
}

/* Overwrite bytes that were added earlier, such as a header's length. */
void lg_buf_patch(struct lg_buf *buf, size_t offset, const void *bytes, size_t size)
{
	if (!buf->failed && !WARN_ON_ONCE(offset + size > buf->length))
		memcpy(buf->data + offset, bytes, size);
}

void lg_buf_vprintf(struct lg_buf *buf, const char *format, va_list original)
{
	size_t size = 0;
	va_list args;
	char *end;

	/* Usually it fits at once; if not, the first try has measured it. */
	while ((end = reserve(buf, size))) {
		va_copy(args, original);
		size = vsnprintf(end, buf->capacity - buf->length, format, args);
		va_end(args);
		if (size < buf->capacity - buf->length) {
			buf->length += size;
			return;
		}
	}
}

void lg_buf_printf(struct lg_buf *buf, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	lg_buf_vprintf(buf, format, args);
	va_end(args);
}

void lg_buf_add_hex(struct lg_buf *buf, const void *bytes, size_t size)
{
	char *end = reserve(buf, 2 * size);

	if (end)
		buf->length += lg_hex_format(end, bytes, size) - end;
}

void lg_buf_add_escaped(struct lg_buf *buf, const char *text)
{
	size_t size = strlen(text);
	char *end = reserve(buf, 3 * size);

	if (end)
		buf->length += lg_escape(end, text, size) - end;
}

void lg_buf_add_id(struct lg_buf *buf, const struct lg_id *id)
{
	char *end = reserve(buf, LG_ID_TEXT_SIZE);

	if (end)
		buf->length += lg_id_format(id, end);
}

void lg_buf_add_naa(struct lg_buf *buf, const struct lg_naa *naa)
{
	char text[LG_NAA_TEXT_SIZE];

	lg_naa_format(naa, text);
	lg_buf_add(buf, text, sizeof(text) - 1);
}

void lg_buf_free(struct lg_buf *buf)
{
	kvfree_sensitive(buf->data, buf->capacity);
	*buf = (struct lg_buf){};
}
