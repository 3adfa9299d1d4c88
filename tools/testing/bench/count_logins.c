// SPDX-License-Identifier: GPL-2.0
/*
 * count_logins TARGET HOST [USER SECRET]: the nanoseconds that an iSCSI login takes, from the
 * connection to the last response. Where QEMU's clock counts instructions, that is what they are.
 */
#include <iscsi/iscsi.h>
#include <stdint.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#define LOGINS 64
/* For LIO to be done with the session before. */
#define PAUSE_US 200000

static uint64_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1000000000ULL + time.tv_nsec;
}

/* Return: 0 if it failed. */
static uint64_t log_in_and_out(char **words)
{
	struct iscsi_context *iscsi = iscsi_create_context(words[1]);
	uint64_t taken = 0, start;

	iscsi_set_targetname(iscsi, words[0]);
	iscsi_set_session_type(iscsi, ISCSI_SESSION_NORMAL);
	if (words[2])
		iscsi_set_initiator_username_pwd(iscsi, words[2], words[3]);
	start = now();
	if (!iscsi_connect_sync(iscsi, "127.0.0.1") && !iscsi_login_sync(iscsi)) {
		taken = now() - start;
		iscsi_logout_sync(iscsi);
	} else {
		fprintf(stderr, "%s\n", iscsi_get_error(iscsi));
	}
	iscsi_destroy_context(iscsi);
	return taken;
}

int main(int argc, char **argv)
{
	if (argc != 3 && argc != 5)
		return 2;
	for (int i = 0; i < LOGINS; i++, usleep(PAUSE_US)) {
		uint64_t taken = log_in_and_out(argv + 1);

		if (!taken)
			return 1;
		printf("%llu\n", (unsigned long long)taken);
	}
	return 0;
}
