/* SPDX-License-Identifier: GPL-2.0 */
/* The connection to the manager. Only one thread may use each. */
#ifndef LUNGUARD_AGENT_FETCH_H
#define LUNGUARD_AGENT_FETCH_H

#include "lib/daemon.h"
#include "lib/scsi/receive.h"

struct link {
	SSL *ssl;
	int fd;
	uint64_t opened;
	size_t address; /* which of the manager's is tried first: the last that answered */
};

/* Each connects if need be. Return: NULL, or the problem, for free(). */
char *link_ask(struct link *link, const struct lg_naa *naa, struct lg_credential *credential,
	       uint32_t *sense);
char *link_renew_certificate(struct link *link);
/* This one logs the problem. */
enum lg_readiness link_rehearse(struct link *link, const struct lg_wire_rehearsal *rehearsal);
void link_close(struct link *link);

#endif
