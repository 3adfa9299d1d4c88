/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_INSPECT_H
#define _LG_INSPECT_H

#include <linux/scatterlist.h>

#include "scsi/serve.h"

/* The longest parameter list that lg_inspect() takes. */
#define LG_INSPECT_MAX	8192

enum lg_refusal lg_inspect(struct lg_task *task);
enum lg_refusal lg_amend(const u8 *cdb, struct lg_verdict verdict, struct scatterlist *data,
			 unsigned int nents, size_t *length, size_t room);

/* For this folder. */
enum lg_refusal lg_inspect_copy(struct lg_task *task);
enum lg_refusal lg_inspect_reservation(struct lg_task *task);

#endif /* _LG_INSPECT_H */
