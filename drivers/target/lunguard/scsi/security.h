/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_SECURITY_H
#define _LG_SECURITY_H

#include "check/credential.h"
#include "scsi/serve.h"

/**
 * struct lg_request - an authorised command for one of the CbCS pages
 * @task:	the command. The page's header is dealt with.
 * @enforcer:	where it was sent; it has a security context
 * @naa:	the unit, or NULL for the well known logical unit
 * @algorithm:	of the master key credential that authorised it
 * @body:	what follows the header of an OUT page
 * @length:	of that; no less than the page's least
 */
struct lg_request {
	struct lg_task *task;
	struct lg_enforcer enforcer;
	const struct lg_naa *naa;
	u32 algorithm;
	void *body;
	size_t length;
};

typedef enum lg_refusal lg_page_server(struct lg_request *request);

/* security_reports.c */
lg_page_server lg_report_capabilities, lg_report_attributes, lg_report_controlled,
	lg_report_security_token;

/* security_keys.c, under the coordinator's mutex */
lg_page_server lg_serve_set_attributes, lg_serve_set_key, lg_serve_invalidate_key,
	lg_serve_client_seed, lg_serve_server_seed, lg_serve_change_master;

/* security_units.c, likewise */
lg_page_server lg_report_units;

#endif /* _LG_SECURITY_H */
