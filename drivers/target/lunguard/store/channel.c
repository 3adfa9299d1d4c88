// SPDX-License-Identifier: GPL-2.0
/* /dev/lunguard: a queue of states for lunguardd to save, in order. */
#include <linux/device.h>
#include <linux/file.h>
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/sizes.h>
#include <linux/uaccess.h>

#include "store/channel.h"

/* Protects what follows, and the saves in the queue. Never held across disk I/O. */
static DEFINE_MUTEX(channel_lock);
static LIST_HEAD(queue);
static u64 last_id;
static bool is_open;

static DECLARE_WAIT_QUEUE_HEAD(helper_wait);
static void (*on_attach)(void);

static void end_save(struct lg_save *save, enum lg_refusal result)
{
	lockdep_assert_held(&channel_lock);
	list_del_init(&save->node);
	save->result = result;
	complete(&save->done);
}

/* Queue @save for the helper. Always follow with lg_channel_wait(). */
void lg_channel_submit(struct lg_save *save)
{
	init_completion(&save->done);
	mutex_lock(&channel_lock);
	save->id = ++last_id;
	list_add_tail(&save->node, &queue);
	if (save->text.failed)
		end_save(save, LG_E_NO_MEMORY);
	else if (!is_open)
		end_save(save, LG_E_NO_HELPER);
	mutex_unlock(&channel_lock);
	wake_up_interruptible(&helper_wait);
}

/*
 * Stop waiting for @save, for @reason. If its seal is being written, do so only if the caller
 * @insists, and then nobody knows whether it is on disk. Return: whether this has ended it.
 */
bool lg_channel_withdraw(struct lg_save *save, enum lg_refusal reason, bool insists)
{
	bool ends;

	mutex_lock(&channel_lock);
	ends = !list_empty(&save->node) && (!save->is_sealing || insists);
	if (ends)
		end_save(save, save->is_sealing ? LG_E_SAVE_UNKNOWN : reason);
	mutex_unlock(&channel_lock);
	return ends;
}

/*
 * Wait for the helper to finish @save, until the time is up or a fatal signal comes. After any
 * failure but LG_E_SAVE_UNKNOWN, the state is not on disk and, unless it is in force already, never
 * will be.
 */
enum lg_refusal lg_channel_wait(struct lg_save *save)
{
	unsigned int timeout = LG_SAVE_TIMEOUT_MS + save->text.length / SZ_1M * MSEC_PER_SEC;
	long left = wait_for_completion_killable_timeout(&save->done, msecs_to_jiffies(timeout));
	enum lg_refusal reason = left < 0 ? LG_E_INTERRUPTED : LG_E_SLOW_HELPER;

	/* A seal is one byte, and on a sound disk is worth a moment more. */
	if (left <= 0 && !lg_channel_withdraw(save, reason, false) &&
	    !wait_for_completion_timeout(&save->done, msecs_to_jiffies(LG_MAX_DELAY_MS)))
		lg_channel_withdraw(save, reason, true);
	lg_buf_free(&save->text);
	return save->result;
}

static int copy_request(const struct lg_save *save, struct lg_save_request __user *user)
{
	struct lg_save_request request;
	bool fits;

	if (copy_from_user(&request, user, sizeof(request)))
		return -EFAULT;
	fits = save->text.length <= request.length;
	request.id = save->id;
	request.length = save->text.length;
	request.flags = save->flags;
	strscpy_pad(request.name, save->name, sizeof(request.name));

	if (copy_to_user(user, &request, sizeof(request)) ||
	    (fits && copy_to_user(u64_to_user_ptr(request.text), save->text.data, request.length)))
		return -EFAULT;
	return fits ? 0 : -EMSGSIZE;
}

static int fetch(struct lg_save_request __user *user)
{
	const struct lg_save *save;
	int error;

	mutex_lock(&channel_lock);
	save = list_first_entry_or_null(&queue, struct lg_save, node);
	error = save ? copy_request(save, user) : -EAGAIN;
	mutex_unlock(&channel_lock);
	return error;
}

static int write_seal(struct file *file, loff_t offset, char value)
{
	ssize_t written = kernel_write(file, &value, 1, &offset);

	if (written != 1)
		return written < 0 ? written : -EIO;
	return vfs_fsync(file, 1);
}

/* Return: the request that @result is for, if the module still waits for it. */
static struct lg_save *find(const struct lg_save_result *result)
{
	struct lg_save *save = list_first_entry_or_null(&queue, struct lg_save, node);

	lockdep_assert_held(&channel_lock);
	return save && save->id == result->id ? save : NULL;
}

static enum lg_refusal refusal_of(int error)
{
	switch (error) {
	case 0:
		return LG_OK;
	case ENOSPC:
	case EDQUOT:
		return LG_E_DISK_FULL;
	case EEXIST:
		return LG_E_STATE_EXISTS;
	default:
		return LG_E_NOT_SAVED;
	}
}

/* Return: whether the module was still waiting. */
static bool conclude(const struct lg_save_result *result, enum lg_refusal refusal)
{
	struct lg_save *save;

	mutex_lock(&channel_lock);
	save = find(result);
	if (save)
		end_save(save, refusal);
	mutex_unlock(&channel_lock);
	return save;
}

/* This may take any time, so it holds no lock and no request. */
static int seal(struct file *file, const struct lg_save_result *result)
{
	int error = write_seal(file, result->offset, LG_SEALED);
	bool is_unsealed;

	if (!error && conclude(result, LG_OK))
		return 0;
	is_unsealed = !write_seal(file, result->offset, LG_UNSEALED);
	conclude(result, is_unsealed ? refusal_of(-error) : LG_E_SAVE_UNKNOWN);
	return error ?: -ETIMEDOUT;
}

static int take_result(const struct lg_save_result __user *user)
{
	struct lg_save_result result;
	struct lg_save *save;
	struct file *file;
	int error = 0;
	bool seals;

	if (copy_from_user(&result, user, sizeof(result)))
		return -EFAULT;

	mutex_lock(&channel_lock);
	save = find(&result);
	if (!save || save->is_sealing) {
		mutex_unlock(&channel_lock);
		return -ETIMEDOUT;
	}
	seals = !result.error && !(save->flags & LG_SAVE_IN_FORCE);
	save->is_sealing = seals;
	if (!seals)
		end_save(save, refusal_of(result.error));
	mutex_unlock(&channel_lock);
	if (!seals)
		return 0;

	file = fget(result.fd);
	if (file && S_ISREG(file_inode(file)->i_mode) && file->f_mode & FMODE_WRITE) {
		error = seal(file, &result);
	} else {
		conclude(&result, LG_E_NOT_SAVED);
		error = -EBADF;
	}
	if (file)
		fput(file);
	return error;
}

static long channel_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	if (command == LG_IOC_FETCH)
		return fetch((void __user *)argument);
	if (command == LG_IOC_FINISH)
		return take_result((void __user *)argument);
	return -ENOTTY;
}

static __poll_t channel_poll(struct file *file, poll_table *wait)
{
	poll_wait(file, &helper_wait, wait);
	return list_empty_careful(&queue) ? 0 : EPOLLIN | EPOLLRDNORM;
}

static int channel_open(struct inode *inode, struct file *file)
{
	bool was_open;

	mutex_lock(&channel_lock);
	was_open = is_open;
	is_open = true;
	mutex_unlock(&channel_lock);
	if (was_open)
		return -EBUSY;
	on_attach();
	return nonseekable_open(inode, file);
}

static int channel_release(struct inode *inode, struct file *file)
{
	mutex_lock(&channel_lock);
	is_open = false;
	while (!list_empty(&queue))
		end_save(list_first_entry(&queue, struct lg_save, node), LG_E_NO_HELPER);
	mutex_unlock(&channel_lock);
	return 0;
}

static const struct file_operations channel_operations = {
	.owner = THIS_MODULE,
	.open = channel_open,
	.release = channel_release,
	.poll = channel_poll,
	.unlocked_ioctl = channel_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static ssize_t connected_show(struct device *device, struct device_attribute *attribute, char *page)
{
	return sysfs_emit(page, "%d\n", READ_ONCE(is_open));
}

static DEVICE_ATTR_RO(connected);

static struct attribute *channel_attrs[] = { &dev_attr_connected.attr, NULL };
ATTRIBUTE_GROUPS(channel);

static struct miscdevice channel = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = LG_HELPER_DEVICE,
	.fops = &channel_operations,
	.groups = channel_groups,
	.mode = 0600,
};

/* Register the helper's device. @attached is called whenever a helper has opened the device. */
int lg_channel_init(void (*attached)(void))
{
	on_attach = attached;
	return misc_register(&channel);
}

void lg_channel_exit(void)
{
	misc_deregister(&channel);
}
