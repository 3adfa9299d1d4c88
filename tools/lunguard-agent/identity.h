/* SPDX-License-Identifier: GPL-2.0 */
/* This host's certificate, and its renewals. */
#ifndef LUNGUARD_AGENT_IDENTITY_H
#define LUNGUARD_AGENT_IDENTITY_H

#include "lib/rows.h"

/* The file with the certificates to use, for free(): the last renewal's, or the configured one. */
char *identity_file(void);
/* Whether it is time to ask the manager for a renewal, which it may then find too early. */
bool identity_is_due(void);
void identity_make_due(void);
/* Take the manager's answer. Return: NULL, or the problem, for free(). */
char *identity_renew(const void *text, size_t size, bool *changed);
/* Note how the attempt that @began then has ended. Takes over @problem, which may be NULL. */
void identity_asked(uint64_t began, char *problem);
void identity_report(json_object *status);

#endif
