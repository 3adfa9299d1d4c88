/* SPDX-License-Identifier: GPL-2.0 */
/* The connection to the manager. */
#ifndef LUNGUARD_AGENT_FETCH_H
#define LUNGUARD_AGENT_FETCH_H

#include "lib/daemon.h"
#include "lib/scsi/receive.h"

struct link {
	SSL *ssl;
	int fd;
};

/* Both return NULL, or the problem, for free(). */
char *link_open(struct link *link);
char *link_ask(struct link *link, const struct lg_naa *naa, struct lg_credential *credential,
	       uint32_t *sense);
void link_close(struct link *link);

#endif
