// SPDX-License-Identifier: GPL-2.0
#include "lib/model/request.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "lib/model/remedies.h"

#define MAX_LOSSES 100
#define MAX_PAUSE_MS 200

enum status parse_revision(const struct request *request, uint64_t *revision)
{
	const char *text = request->if_revision;

	errno = 0;
	*revision = strtoull(text, NULL, 10);
	if (!*text || text[strspn(text, "0123456789")] || errno)
		return fail(STATUS_USAGE, "'lunguard show' tells the present one",
			    "can't use '%s': a revision is a number", text);
	return STATUS_OK;
}

enum status require_revision(const struct request *request, uint64_t revision)
{
	uint64_t wanted = revision;

	if (request->if_revision)
		TRY(parse_revision(request, &wanted));
	if (wanted != revision)
		return fail(STATUS_CONFLICT, remedy_for("other-revision"),
			    "the policy is not at that revision; nothing was changed");
	return STATUS_OK;
}

enum status back_off(unsigned int *losses)
{
	if (++*losses == MAX_LOSSES)
		return fail(STATUS_CONFLICT, "try again later",
			    "the policy keeps changing; nothing was changed");
	usleep(arc4random_uniform(MAX_PAUSE_MS) * 1000);
	return STATUS_OK;
}

enum status require_consent(const struct request *request)
{
	char answer[16] = "";

	if (!request->asks || request->dry_run || !isatty(STDIN_FILENO))
		return STATUS_OK;
	fputs("Go ahead? [y/N] ", stderr);
	if (!fgets(answer, sizeof(answer), stdin))
		fputc('\n', stderr);
	answer[strcspn(answer, "\r\n")] = '\0';
	if (strcasecmp(answer, "y") != 0 && strcasecmp(answer, "yes") != 0)
		return fail(STATUS_CONFLICT, NULL, "nothing was changed");
	return STATUS_OK;
}
