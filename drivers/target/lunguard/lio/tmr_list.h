/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_TMR_LIST_H
#define _LG_TMR_LIST_H

#include <target/target_core_base.h>

int lg_tmr_list_init(void);
void lg_tmr_list_add(struct se_cmd *cmd);

#endif /* _LG_TMR_LIST_H */
