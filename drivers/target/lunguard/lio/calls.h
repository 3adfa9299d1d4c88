/* SPDX-License-Identifier: GPL-2.0 */
/* The calls between LIO and us, which are the same for either way in. */
#ifndef _LG_CALLS_H
#define _LG_CALLS_H

#include <linux/configfs.h>
#include <target/target_core_base.h>

struct lg_wrapped;

/* What LIO would have done. Under RCU. */
sense_reason_t lg_lio_lookup_command(struct se_cmd *cmd);
int lg_lio_lookup_tmr(struct se_cmd *cmd);

/*
 * Fill @wrapped as far as the CDB of an iSCSI command has arrived, during its lookup. Return: the
 * CDB's length, or 0 if that is not known.
 */
size_t lg_lio_copy_cdb(struct se_cmd *cmd, struct lg_wrapped *wrapped);

/* What runs instead of LIO's code, or around it. None may sleep, and the first is under RCU. */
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

#endif /* _LG_CALLS_H */
