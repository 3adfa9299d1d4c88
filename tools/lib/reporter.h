/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How an operator reads what only root can. A connection to lunguard-reporter carries one request,
 * which is a line, and gets "ERRNO LENGTH" on a line and then that many bytes.
 */
#ifndef LG_REPORTER_H
#define LG_REPORTER_H

#include <sys/types.h>

#include "lib/report.h"

#define OPERATORS_GROUP "lunguard"
#define REPORTER_SOCKET "/run/lunguard-reporter.socket"
#define REPORTER_REQUEST_SIZE 256

/* Whether the operators' group is one of these. */
bool has_operators_group(const gid_t *groups, size_t count);
/* From now on, if the user is an operator and not root, ask the reporter. */
void reporter_use(void);
bool is_operator(void);

/* Return: a socket, or -1 with errno set. */
int reporter_connect(void);
/* Return: 0 or an errno. That is ECONNREFUSED if the reporter gives no whole answer. */
PRINTF(2) int reporter_ask(struct bytes *reply, const char *pattern, ...);
/* Say that @what can't be read because of @error, which may be from reporter_ask(). */
enum status fail_to_read(const char *what, int error);

#endif
