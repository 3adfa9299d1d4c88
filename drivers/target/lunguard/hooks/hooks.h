/* SPDX-License-Identifier: GPL-2.0 */
/* The way into LIO: filter.c if it has the interfaces of tools/patches, and else ftrace.c. */
#ifndef _LG_HOOKS_H
#define _LG_HOOKS_H

extern char *lg_hooks_kind;

int lg_hooks_install(void);
/* On return no task runs this module's code on LIO's behalf. */
void lg_hooks_remove(void);

#endif /* _LG_HOOKS_H */
