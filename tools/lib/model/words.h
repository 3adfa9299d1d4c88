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

enum status parse_number(const char *text, unsigned int max, const char *what,
			 unsigned int *number);
enum status parse_port(char port[LG_PORT_SIZE], const char *text);
#define NETWORK_HINT \
	"write an address such as 192.0.2.7, or a network by its first address: 192.0.2.0/24, 2001:db8::/32"

enum status parse_network(const char *text, struct lg_network *network);
enum status parse_lun(const char *text, unsigned int *lun);
enum status parse_portion(const char *text, enum lg_log_portion *portion);

/* LUN=UNIT[:ro] */
struct mapping {
	unsigned int lun;
	char *unit;
	bool read_only;
};

static inline void mapping_free(struct mapping *mapping)
{
	free(mapping->unit);
}

#define AUTO_MAPPING __attribute__((cleanup(mapping_free)))

enum status parse_mapping(const char *text, struct mapping *mapping);
struct mapping parse_disk(const char *text);
enum status parse_rule(const char *text, struct mapping *mapping);

#endif
