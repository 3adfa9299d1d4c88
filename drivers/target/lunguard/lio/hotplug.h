/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_HOTPLUG_H
#define _LG_HOTPLUG_H

#include <target/target_core_base.h>

u64 lg_lun_to_unplug(struct se_lun *lun);

#endif /* _LG_HOTPLUG_H */
