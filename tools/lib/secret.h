/* SPDX-License-Identifier: GPL-2.0 */
/* Keys, AccessIDs and tokens, which live in files as hex digits. */
#ifndef LG_SECRET_H
#define LG_SECRET_H

#include "lib/report.h"

#define FINGERPRINT_SIZE 9

/* A small text file as editors save it, decoded: no byte-order mark, no UTF-16, no CR. */
enum status secret_read_text(const char *path, const char *what, struct bytes *text);
enum status secret_read(const char *path, const char *what, void *secret, size_t size);
/* The same for a secret that may have half the size, and then ends in zeros. */
enum status secret_read_padded(const char *path, const char *what, void *secret, size_t size);
/* @path must not exist. This one returns 0, or an errno for the next. */
int secret_write(const char *path, const void *secret, size_t size);
enum status secret_not_written(const char *path, int error);
void secret_generate(void *secret, size_t size);
/* A name for the secret whose lower-case hex digits are @hex, which does not give it away. */
void secret_fingerprint(const char *hex, char fingerprint[FINGERPRINT_SIZE]);
/* Put its fingerprint and zeros in its place. An operator's program works with such stand-ins. */
void secret_withhold(char *hex, size_t length);

#endif
