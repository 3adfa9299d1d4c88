/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_ISCSI_H
#define _LG_ISCSI_H

#include <target/target_core_base.h>

/* These take a command of any fabric, during its lookup. */
bool lg_iscsi_is_parked(const struct se_cmd *cmd);

#endif /* _LG_ISCSI_H */
