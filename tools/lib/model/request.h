/* SPDX-License-Identifier: GPL-2.0 */
/* How a caller wants a change made, by either back end. */
#ifndef LG_MODEL_REQUEST_H
#define LG_MODEL_REQUEST_H

#include "lib/model/words.h"

struct request {
	char *target; /* a coordinator's name, a device node or a URL */
	const char *if_revision; /* as it was typed, or NULL */
	const char *reason; /* for the history, or NULL */
	bool dry_run, force, unsaved;
	bool asks; /* at the terminal, before hosts lose anything */
	bool json; /* the result is printed so */
	bool secrets; /* listings show them */
	bool echo; /* each SCSI command is printed */
};

/* @request has one. */
enum status parse_revision(const struct request *request, uint64_t *revision);
/* Fails if @request names another. */
enum status require_revision(const struct request *request, uint64_t revision);
/* Call when another change has come between. Fails if that keeps happening. */
enum status back_off(unsigned int *losses);
/* Ask whether to go on, if there is someone to ask. */
enum status require_consent(const struct request *request);

#endif
