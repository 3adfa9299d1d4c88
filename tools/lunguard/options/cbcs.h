/* SPDX-License-Identifier: GPL-2.0 */
/* The options of CbCS. */
#ifndef LUNGUARD_OPTIONS_CBCS_H
#define LUNGUARD_OPTIONS_CBCS_H

#include "lib/scsi/credential.h"
#include "lunguard/options/options.h"

/* An option that is absent gives its default. */
extern const char *const method_names[LG_NR_METHODS];

uint32_t parse_algorithm(const struct invocation *call);
enum lg_method parse_method(const struct invocation *call);
unsigned int parse_key_version(const struct invocation *call);
uint16_t parse_group(const struct invocation *call);
uint32_t parse_tag(const char *text);
uint32_t choose_new_tag(const struct invocation *call);
uint64_t new_key_id(void);
void read_master_key(const struct invocation *call, struct lg_master_key *key);
struct lg_credential read_credential(const char *path);
/* --new-key-file is removed again if we exit before keep_new_key(). */
void write_new_key(const struct invocation *call, const void *key, size_t size);
void keep_new_key(void);

#endif
