/* SPDX-License-Identifier: GPL-2.0 */
/* Reading LIO's own configuration. */
#ifndef LG_LIO_H
#define LG_LIO_H

#include <glob.h>

#include "lib/model/words.h"

#define AUTO_GLOB __attribute__((cleanup(globfree)))
#define for_each_path(path, found) \
	for (char **at_ = (found).gl_pathv, *(path); at_ && ((path) = *at_); at_++)

/* What matches @pattern in @directory, whose own name may have any characters. */
glob_t lio_list(const char *directory, const char *pattern);
/* A row for each portal group, with its "port" and its "directory". Not to be put. */
json_object *lio_ports(void);
/* A new array of those that a port's name or a pattern stands for. */
json_object *lio_ports_of(const char *listed);

/* Whether that portal group lets hosts without a node ACL log in, but gives them no LUN. */
bool lio_is_login_only(const char *directory);

/* These return text for free(). A file that can't be read is empty; the others may be NULL. */
char *lio_read(const char *directory, const char *file);
/* That of a portal group. */
char *lio_port_directory(const char *port);
/* " --port P" for each target. */
char *lio_port_options(void);
/* PLUGIN/NAME, as the module spells it, of a LUN or a mapped LUN. */
char *lio_backstore(const char *lun_directory);

/* The directory of the backstore that a listing's @row names. */
char *lio_find_backstore(json_object *row);

#endif
