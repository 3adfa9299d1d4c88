/* SPDX-License-Identifier: GPL-2.0 */
/* Whom --host, --group and --access-id-file name. */
#ifndef LUNGUARD_OPTIONS_HOSTS_H
#define LUNGUARD_OPTIONS_HOSTS_H

#include "lib/names/names.h"
#include "lunguard/options/options.h"

struct chosen {
	struct lg_id id;
	char text[LG_ID_TEXT_SIZE];
	const char *alias; /* of the named host that it was chosen with, or NULL */
	bool has_iscsi_sibling; /* that host has an iSCSI name */
};

/* Initiators, each once and in the order of the ACL. */
struct hosts {
	struct chosen *all;
	size_t count;
	struct names names; /* read only if some option has needed them */
};

#define for_each_host(host, hosts)                                                               \
	for (const struct chosen *(host) = (hosts)->all; (host) < (hosts)->all + (hosts)->count; \
	     (host)++)

enum host_kind {
	ANY_GRANTEE, /* a port with an ISID too, and an AccessID */
	WHOLE_HOSTS,
};

/* It finds at least one, or fails. */
enum status choose_hosts(const struct invocation *call, const struct source *source,
			 enum host_kind kind, struct hosts *hosts);
/* An array of just the identifiers, for free(). */
struct lg_id *ids_of(const struct hosts *hosts);
bool hosts_include(const struct hosts *hosts, const char *listed);
/* Whether a secret or a network of its host is not for @host, which is no iSCSI name. */
bool is_exempt(const struct chosen *host);
void hosts_free(struct hosts *hosts);

#define AUTO_HOSTS __attribute__((cleanup(hosts_free)))

/* Of a whole host. */
enum status parse_initiator(const char *text, char key[LG_ID_TEXT_SIZE]);

#endif
