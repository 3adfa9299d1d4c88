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
	enum status (*listing)(void *context, const char *name, struct bytes *text);
	void *context;
	bool secrets;
};

enum status list_rows(const struct source *source, const char *name, json_object **rows);
/* The same, as the member of @object that is called @name. */
enum status add_listing(json_object *object, const struct source *source, const char *name);
json_object *rows_of(struct bytes *text, const char *name, bool secrets);
enum status add_hosts(json_object *object, const struct source *source);
json_object *tagged_rows(const struct bytes *text, const char *name);
bool names_host(const char *name, const struct lg_id *host);
enum status read_portion(const struct source *source, const char *portion, json_object *object);
json_object *protection_rows(struct bytes *text);
enum status list_protections(const struct source *source, json_object **rows);
enum status find_secret(const struct source *source, const char *listings, const char *prefix,
			const char *wanted, void *secret, size_t size);

#endif
