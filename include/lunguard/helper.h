/* SPDX-License-Identifier: GPL-2.0 */
/* /dev/lunguard: how the module has lunguardd save a state. See Documentation/durability.rst. */
#ifndef _LUNGUARD_HELPER_H
#define _LUNGUARD_HELPER_H

#include <linux/ioctl.h>
#include <linux/types.h>
#include <lunguard/limits.h>

#define LG_HELPER_DEVICE	"lunguard"

/* The coordinator has no stored state yet, so a file of its name is someone else's. */
#define LG_SAVE_FIRST		0x1
/* The state is in force already. It needs no seal, as it can't come too late. */
#define LG_SAVE_IN_FORCE	0x2

/* Waiting for a state that is larger takes a second more for each MiB. */
#define LG_SAVE_TIMEOUT_MS	5000

/**
 * struct lg_save_request - the oldest state that waits to be saved
 * @id:		names the request in the other calls
 * @text:	in: the address of a buffer for the state
 * @length:	in: the buffer's size; out: the state's. One that has no
 *		statements, but at most comments, asks to forget the coordinator.
 * @flags:	LG_SAVE_*
 * @name:	the coordinator's
 *
 * Fails with EAGAIN if nothing waits, and with EMSGSIZE, having set @length,
 * if the buffer is too small.
 */
struct lg_save_request {
	__u64 id;
	__u64 text;
	__u32 length;
	__u32 flags;
	char name[LG_MAX_NAME + 8];
};

/**
 * struct lg_save_result - the end of a request
 * @id:		the request's
 * @offset:	where in @fd to write LG_SEALED
 * @fd:		the new state file, already on disk but for its seal; unused with LG_SAVE_IN_FORCE
 * @error:	0, or the errno that kept the helper from writing it
 *
 * The module writes and syncs the seal itself. That way no signal to the helper
 * can come between the state taking effect on disk and the module knowing it.
 * Fails with ETIMEDOUT, leaving no seal, if the module has given up waiting.
 */
struct lg_save_result {
	__u64 id;
	__u64 offset;
	__s32 fd;
	__s32 error;
};

#define LG_SEALED		'y'
#define LG_UNSEALED		'n'

#define LG_IOC_FETCH		_IOWR(0xe9, 1, struct lg_save_request)
#define LG_IOC_FINISH		_IOW(0xe9, 2, struct lg_save_result)

#endif /* _LUNGUARD_HELPER_H */
