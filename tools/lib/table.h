/* SPDX-License-Identifier: GPL-2.0 */
/* Text in aligned columns. */
#ifndef LG_TABLE_H
#define LG_TABLE_H

#include "lib/report.h"

struct table {
	struct bytes text;
	FILE *rows; /* takes lines of cells that tabs divide */
};

void table_begin(struct table *table, const char *headings);
/* Prints nothing if there are no rows. */
void table_print(struct table *table);

#endif
