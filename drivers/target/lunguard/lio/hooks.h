/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_HOOKS_H
#define _LG_HOOKS_H

#include <linux/configfs.h>
#include <target/target_core_base.h>

int lg_hooks_install(void);
void lg_hooks_remove(void);

/* What LIO would have done. */
sense_reason_t lg_lio_lookup_command(struct se_cmd *cmd);
int lg_lio_lookup_tmr(struct se_cmd *cmd);

/* What runs instead of that, or around it. None of these may sleep. */
sense_reason_t lg_lookup_command(struct se_cmd *cmd);
int lg_lookup_tmr(struct se_cmd *cmd);
void lg_before_tmr(struct se_cmd *cmd);
void lg_session_logs_out(struct se_session *se_sess);
void lg_session_ends(const struct se_session *se_sess);
void lg_port_ends(struct se_portal_group *tpg);

/* These may. */
void lg_lun_linking(struct config_item *lun_item, struct config_item *device_item);
void lg_lun_linked(struct se_lun *lun);
void lg_lun_unlinked(struct se_lun *lun);

#endif /* _LG_HOOKS_H */
