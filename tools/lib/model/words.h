/* SPDX-License-Identifier: GPL-2.0 */
/* Numbers, ports and disks, as people write them. */
#ifndef LG_MODEL_WORDS_H
#define LG_MODEL_WORDS_H

#include <inttypes.h>
#include <lunguard/limits.h>

#include "lib/rows.h"
#include "lib/text.h"

/* Over texts that end with NULL. @words may be NULL itself. */
#define for_each_word(word, words) \
	for (const char *const *at_ = (words), *(word); at_ && ((word) = *at_); at_++)

unsigned int parse_number(const char *text, unsigned int max, const char *what);
void parse_port(char port[LG_PORT_SIZE], const char *text);
unsigned int parse_lun(const char *text);
enum lg_log_portion parse_portion(const char *text);

/* LUN=UNIT[:ro] */
struct mapping {
	unsigned int lun;
	char *unit;
	bool read_only;
};

struct mapping parse_mapping(const char *text);
struct mapping parse_disk(const char *text);
struct mapping parse_rule(const char *text);

#endif
