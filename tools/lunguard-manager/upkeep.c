// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "lib/health.h"
#include "lunguard-manager/config/settings.h"
#include "lunguard-manager/pki/authority.h"
#include "lunguard-manager/store/policy.h"
#include "lunguard-manager/upkeep.h"

#define TICK_S 2
#define CERTIFICATE_EVERY_MS 3600000

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static char *certificate_problem;

static void *keep_up(void *unused)
{
	/* By the wall clock, which is the one that ends a certificate. */
	uint64_t tended = 0;

	for (;; sleep(TICK_S)) {
		char *problem;

		policy_retry();
		if (time_now() >= tended && time_now() < tended + CERTIFICATE_EVERY_MS)
			continue;
		tended = time_now();
		problem = authority_tend_server();
		pthread_mutex_lock(&lock);
		note_problem(&certificate_problem, "renewing the server's certificate", problem);
		pthread_mutex_unlock(&lock);
	}
	return NULL;
}

void upkeep_start(void)
{
	AUTO_FREE char *mistake = settings_check_schedule();

	if (mistake)
		say("warning: %s", mistake);
	thread_start(keep_up, NULL);
}

void upkeep_report(json_object *status)
{
	AUTO_FREE char *mistake = settings_check_schedule();

	if (mistake)
		problem_add(status, "%s", mistake);
	pthread_mutex_lock(&lock);
	if (certificate_problem)
		problem_add(status, "can't renew the server's certificate: %s",
			    certificate_problem);
	pthread_mutex_unlock(&lock);
}
