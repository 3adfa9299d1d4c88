/* SPDX-License-Identifier: GPL-2.0 */
/* A logical unit that we can send commands to: a device node or an iscsi:// URL. */
#ifndef LG_DEVICE_H
#define LG_DEVICE_H

#include <stdint.h>

#include "lib/interruption.h"
#include "lib/report.h"

#define DEVICE_TIMEOUT_S 60
#define SENSE_MAX 96
/* The two answers to a change, besides GOOD, after which it is or may come to be in force. */
#define SENSE_NOT_DRAINED 0x020407
#define SENSE_SAVE_UNKNOWN 0x043e02

struct command {
	const void *cdb;
	unsigned int cdb_size;
	const void *out;
	void *in;
	unsigned int size; /* of whichever of the two is set */

	unsigned int received;
	uint8_t status;
	uint8_t sense[SENSE_MAX];
	unsigned int sense_size;
	char problem[256]; /* why there is no status */
};

struct login {
	const char *initiator; /* NULL for this host's own name */
	const char *chap_file;
	uint32_t isid;
	bool long_cdbs;
	struct bytes chap; /* what @chap_file holds; login_prepare() reads it */
	const char *target; /* NULL for the one in the URL */
};

/* Read the files that @login needs. */
enum status login_prepare(struct login *login, const char *how_to_name);

struct device {
	char *name; /* with no password in it */
	bool (*send)(struct device *device, struct command *command);
	void (*close)(struct device *device);
	int fd;
	struct iscsi_context *iscsi;
	int lun;
	struct scsi_task *task; /* the last one, which libiscsi may still hold */
	int outcome; /* of the call into libiscsi that is under way */
	bool finished;
	bool broken; /* a command got no answer */
	uint32_t command_sn, status_sn, task_tag; /* once long CDBs are in use */
};

/* device_open_iscsi() wipes any password in @url. */
enum status device_open_node(struct device *device, const char *path);
enum status device_open_iscsi(struct device *device, char *url, const struct login *login);
/* The same for daemons, with a sound URL and a prepared @login. Return: NULL, or the problem, for
 * free(). */
char *device_try_node(struct device *device, const char *path);
bool device_is_url(const char *url);
char *device_try_iscsi(struct device *device, const char *url, const struct login *login);

/* It may be closed already, or all zeros. */
void device_close(struct device *device);

/* From here on we speak on libiscsi's connection ourselves. Return: false if that fails. */
bool device_take_over(struct device *device);
void device_log_out(struct device *device);

/* Send @command, again after a unit attention. Return: false if there is no status. */
bool device_run(struct device *device, struct command *command);
/* key/ASC/ASCQ as 0xKKAAQQ, or 0 if the command has none. */
uint32_t command_sense(const struct command *command);
/* What has become of the change that @command asked for. */
enum progress command_progress(const struct command *command);
/* The sense data or the status in words, for free(). */
char *command_describe(const struct command *command);
/* That, or the problem if there is no status. */
char *command_failure(const struct command *command);
bool command_suggested_lun(const struct command *command, uint64_t *lun);
void command_print(const struct device *device, const struct command *command);

#endif
