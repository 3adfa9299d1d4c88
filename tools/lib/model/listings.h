/* SPDX-License-Identifier: GPL-2.0 */
/* The module's listings, as JSON. */
#ifndef LG_MODEL_LISTINGS_H
#define LG_MODEL_LISTINGS_H

#include "lib/model/words.h"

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
json_object *protection_rows(struct bytes *text);
json_object *list_protections(const struct source *source);
void find_secret(const struct source *source, const char *listings, const char *prefix,
		 const char *wanted, void *secret, size_t size);

#endif
