// SPDX-License-Identifier: GPL-2.0
#include "lib/table.h"

#include <string.h>

#define MAX_COLUMNS 12

void table_begin(struct table *table, const char *headings)
{
	table->rows = bytes_open(&table->text);
	fprintf(table->rows, "%s\n", headings);
}

void table_print(struct table *table)
{
	size_t widths[MAX_COLUMNS] = {}, column = 0, length;
	const char *cell;

	bytes_close(table->rows);
	for (cell = table->text.data; *cell; cell += length + 1) {
		length = strcspn(cell, "\t\n");
		if (length > widths[column])
			widths[column] = length;
		column = cell[length] == '\t' ? (column + 1) % MAX_COLUMNS : 0;
	}

	if (strchr(table->text.data, '\n')[1]) {
		putchar('\n');
		for (cell = table->text.data; *cell; cell += length + 1) {
			length = strcspn(cell, "\t\n");
			if (cell[length] == '\t')
				printf("  %-*.*s", (int)widths[column], (int)length, cell);
			else
				printf("  %.*s\n", (int)length, cell);
			column = cell[length] == '\t' ? (column + 1) % MAX_COLUMNS : 0;
		}
	}
	bytes_wipe(&table->text);
}
