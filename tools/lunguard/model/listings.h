/* SPDX-License-Identifier: GPL-2.0 */
/* The module's listings, as JSON. */
#ifndef LUNGUARD_MODEL_LISTINGS_H
#define LUNGUARD_MODEL_LISTINGS_H

#include "lunguard/options/options.h"

#define ACCESS_ID_PREFIX "accessid."
#define FINGERPRINT_PREFIX "accessid:"

/*
 * Local and remote state meet as the text of the module's listings.
 * A source gives the listing called @name, or an empty one.
 */
struct source {
	struct bytes (*listing)(void *context, const char *name);
	void *context;
	bool secrets;
};

json_object *list_rows(const struct source *source, const char *name);
json_object *rows_of(struct bytes *text, const char *name, bool secrets);
json_object *list_hosts(const struct source *source);
json_object *tagged_rows(const struct bytes *text, const char *name);
bool names_host(const char *name, const struct lg_id *host);
json_object *read_portion(const struct source *source, const char *portion);
struct lg_id choose_host(const struct invocation *call, const struct source *source);
uint64_t choose_token(const struct invocation *call, const struct source *source);

#endif
