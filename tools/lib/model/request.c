// SPDX-License-Identifier: GPL-2.0
#include "lib/model/request.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "lib/model/remedies.h"

#define MAX_LOSSES 100
#define MAX_PAUSE_MS 200

uint64_t parse_revision(const struct request *request)
{
	const char *text = request->if_revision;
	uint64_t revision;

	errno = 0;
	revision = strtoull(text, NULL, 10);
	if (!*text || text[strspn(text, "0123456789")] || errno)
		fail(STATUS_USAGE, "'lunguard show' tells the present one",
		     "can't use '%s': a revision is a number", text);
	return revision;
}

void require_revision(const struct request *request, uint64_t revision)
{
	if (request->if_revision && parse_revision(request) != revision)
		fail(STATUS_CONFLICT, remedy_for("other-revision"),
		     "the policy is not at that revision; nothing was changed");
}

void back_off(unsigned int *losses)
{
	if (++*losses == MAX_LOSSES)
		fail(STATUS_CONFLICT, "try again later",
		     "the policy keeps changing; nothing was changed");
	usleep(arc4random_uniform(MAX_PAUSE_MS) * 1000);
}

void require_consent(const struct request *request)
{
	char answer[16] = "";

	if (!request->asks || request->dry_run || !isatty(STDIN_FILENO))
		return;
	fputs("Go ahead? [y/N] ", stderr);
	if (!fgets(answer, sizeof(answer), stdin))
		fputc('\n', stderr);
	answer[strcspn(answer, "\r\n")] = '\0';
	if (strcasecmp(answer, "y") != 0 && strcasecmp(answer, "yes") != 0)
		fail(STATUS_CONFLICT, NULL, "nothing was changed");
}
