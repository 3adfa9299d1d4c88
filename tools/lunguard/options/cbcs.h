/* SPDX-License-Identifier: GPL-2.0 */
/* The options of CbCS. */
#ifndef LUNGUARD_OPTIONS_CBCS_H
#define LUNGUARD_OPTIONS_CBCS_H

#include "lib/scsi/credential.h"
#include "lunguard/options/options.h"

/* An option that is absent gives its default. */
extern const char *const method_names[LG_NR_METHODS];

enum status parse_algorithm(const struct invocation *call, uint32_t *algorithm);
enum status parse_method(const struct invocation *call, enum lg_method *method);
enum status parse_key_version(const struct invocation *call, unsigned int *version);
enum status parse_group(const struct invocation *call, uint16_t *group);
enum status parse_tag(const char *text, uint32_t *tag);
enum status choose_new_tag(const struct invocation *call, uint32_t *tag);
uint64_t new_key_id(void);
enum status read_master_key(const struct invocation *call, struct lg_master_key *key);
enum status read_credential(const char *path, struct lg_credential *credential);
/* --new-key-file is removed again if the program ends before keep_new_key(). */
enum status write_new_key(const struct invocation *call, const void *key, size_t size);
void keep_new_key(void);

#endif
