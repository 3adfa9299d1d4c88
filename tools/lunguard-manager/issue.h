/* SPDX-License-Identifier: GPL-2.0 */
/* Answering a client's request. */
#ifndef LUNGUARD_MANAGER_ISSUE_H
#define LUNGUARD_MANAGER_ISSUE_H

#include "lib/scsi/receive.h"
#include "lunguard-manager/pki/clients.h"

/* Return: the size of the answer. */
size_t answer_request(const struct client *client, const char *peer, const uint8_t *cdb,
		      size_t size, uint8_t answer[RENEWAL_MAX]);

#endif
