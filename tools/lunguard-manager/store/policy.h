/* SPDX-License-Identifier: GPL-2.0 */
/* The policy that is in force. */
#ifndef LUNGUARD_MANAGER_POLICY_H
#define LUNGUARD_MANAGER_POLICY_H

#include "lunguard-manager/config/rules.h"

/* The second falls back on the last policy that was in force. */
enum status policy_check(void);
enum status policy_start(void);
/* Put the policy file in force. Return: NULL, or why not, for free(). */
char *policy_reload(void);
/* The same, if it has not been good since the start. */
void policy_retry(void);
bool policy_names_client(const char *client);
struct permit policy_permit(const char *client, const struct lu *unit);
/* Add its problems to a @status that has the units. */
void policy_report(json_object *status);

#endif
