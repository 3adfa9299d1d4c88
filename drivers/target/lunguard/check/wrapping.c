// SPDX-License-Identifier: GPL-2.0
/* The framing of a wrapped command. */
#include <linux/string.h>
#include <scsi/scsi_common.h>

#include "check/wrapping.h"

/**
 * lg_unwrap() - check the framing, and clear what follows the wrapped CDB
 * @wrapped:	the bytes that arrived, as far as they fit, and zeros after them
 * @arrived:	how many did
 *
 * Return: whether @wrapped holds a credential and a whole CDB.
 */
bool lg_unwrap(struct lg_wrapped *wrapped, size_t arrived)
{
	const struct lg_wire_wrapping *wrapping = &wrapped->wrapping;
	size_t end = offsetofend(struct lg_wire_wrapping, length) + be16_to_cpu(wrapping->length);
	size_t size = scsi_command_size(wrapped->cdb), cdb_end = sizeof(*wrapping) + size;

	if (wrapping->type != LG_WRAPPING_CBCS || wrapping->next_type || end > arrived ||
	    wrapped->cdb[0] == LG_OP_WRAPPED || size > LG_WRAPPED_CDB_MAX || cdb_end > end ||
	    end - cdb_end > 3 || memchr_inv(wrapped->cdb + size, 0, end - cdb_end))
		return false;
	memset(wrapped->cdb + size, 0, sizeof(wrapped->cdb) - size);
	return true;
}
