// SPDX-License-Identifier: GPL-2.0
#include "lunguard/doctor/findings.h"

void find(struct visit *visit, const char *state, const char *remedy, const char *format, ...)
{
	AUTO_FREE char *text = NULL, *safe = NULL;
	json_object *row = row_add(visit->findings);
	va_list args;

	va_start(args, format);
	text = format_list(format, args);
	va_end(args);
	safe = printable(text);
	row_set(row, "check", visit->check);
	row_set(row, "state", state);
	row_set(row, "finding", safe);
	row_set(row, "remedy", remedy);
}
