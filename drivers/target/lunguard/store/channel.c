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

static void finish(struct lg_save *save, enum lg_refusal result)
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
		finish(save, LG_E_NO_MEMORY);
	else if (!is_open)
		finish(save, LG_E_NO_HELPER);
	mutex_unlock(&channel_lock);
	wake_up_interruptible(&helper_wait);
}

/*
 * Wait for the helper to finish @save. On failure the state is not on disk and, unless it is in
 * force already, never will be.
 */
enum lg_refusal lg_channel_wait(struct lg_save *save)
{
	unsigned int timeout = LG_SAVE_TIMEOUT_MS + save->text.length / SZ_1M * MSEC_PER_SEC;

	if (!wait_for_completion_timeout(&save->done, msecs_to_jiffies(timeout))) {
		mutex_lock(&channel_lock);
		if (!list_empty(&save->node) && !save->claimed)
			finish(save, LG_E_SLOW_HELPER);
		mutex_unlock(&channel_lock);
		wait_for_completion(&save->done);
	}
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

static int seal(const struct lg_save_result *result)
{
	struct file *file = fget(result->fd);
	int error = -EBADF;

	if (!file)
		return error;
	if (S_ISREG(file_inode(file)->i_mode) && file->f_mode & FMODE_WRITE) {
		error = write_seal(file, result->offset, LG_SEALED);
		if (error)
			write_seal(file, result->offset, LG_UNSEALED);
	}
	fput(file);
	return error;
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

static int take_result(const struct lg_save_result __user *user)
{
	struct lg_save_result result;
	struct lg_save *save;
	int error = 0;

	if (copy_from_user(&result, user, sizeof(result)))
		return -EFAULT;

	mutex_lock(&channel_lock);
	save = list_first_entry_or_null(&queue, struct lg_save, node);
	if (!save || save->id != result.id || save->claimed) {
		mutex_unlock(&channel_lock);
		return -ETIMEDOUT;
	}
	save->claimed = true;
	mutex_unlock(&channel_lock);

	if (!result.error && !(save->flags & LG_SAVE_IN_FORCE))
		error = seal(&result);

	mutex_lock(&channel_lock);
	finish(save, refusal_of(result.error ?: -error));
	mutex_unlock(&channel_lock);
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
		finish(list_first_entry(&queue, struct lg_save, node), LG_E_NO_HELPER);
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
