/* SPDX-License-Identifier: GPL-2.0 */
/* RECEIVE CREDENTIAL, and how it travels over TLS. Documentation/cbcs-wire.rst explains it. */
#ifndef LG_RECEIVE_H
#define LG_RECEIVE_H

#include <netdb.h>
#include <openssl/ssl.h>

#include "lib/scsi/credential.h"

#define MANAGER_PORT "7326"

#define SENSE_NOT_READY 0x020401
#define SENSE_BAD_OPCODE 0x052000
#define SENSE_NO_RIGHTS 0x052002

/* A request is the CDB, whose first 8 bytes say how long it is. */
#define REQUEST_HEAD 8
#define REQUEST_MAX 260

struct request {
	struct lg_naa naa;
	size_t allocation_length;
};

size_t request_size(const uint8_t head[REQUEST_HEAD]);
size_t request_encode(uint8_t cdb[REQUEST_MAX], const struct lg_naa *naa);
/* Return: 0, or the sense code that refuses the @size bytes at @cdb. */
uint32_t request_decode(struct request *request, const uint8_t *cdb, size_t size);

/* An answer is a status, a reserved byte and a length; then the credential or the sense data. */
#define ANSWER_HEAD 4
#define ANSWER_MAX 256

size_t answer_size(const uint8_t head[ANSWER_HEAD]);
size_t answer_encode(uint8_t answer[ANSWER_MAX], const struct lg_credential *credential,
		     size_t allocation_length);
size_t answer_encode_refusal(uint8_t answer[ANSWER_MAX], uint32_t sense);
/* Return: false if it is malformed. Otherwise *@sense is 0 if there is a credential. */
bool answer_decode(const uint8_t *answer, size_t size, struct lg_credential *credential,
		   uint32_t *sense);

/* RENEW CERTIFICATE. Its answer has certificates in PEM: the client's, then the authorities'. */
#define RENEWAL_MAX 4096

size_t renewal_encode_request(uint8_t cdb[REQUEST_MAX]);
bool renewal_is_requested(const uint8_t *cdb, size_t size);
/* @text has at most RENEWAL_MAX - ANSWER_HEAD bytes. */
size_t renewal_encode(uint8_t answer[RENEWAL_MAX], const struct bytes *text);

/* REHEARSE. Its answer is one byte, an enum lg_readiness. The first returns 0 if the name is too
 * long. */
size_t rehearsal_encode_request(uint8_t cdb[REQUEST_MAX],
				const struct lg_wire_rehearsal *rehearsal);
bool rehearsal_decode_request(struct lg_wire_rehearsal *rehearsal, const uint8_t *cdb, size_t size);
size_t rehearsal_encode(uint8_t answer[ANSWER_MAX], uint8_t readiness);
enum lg_readiness rehearsal_decode(const uint8_t *answer);

/* HOST, HOST:PORT or [HOST]:PORT. */
struct endpoint {
	char host[256];
	char port[8];
};

bool endpoint_parse(struct endpoint *endpoint, const char *text);

/* @bundle has the certificate for @key_file, then the CAs'. Return: NULL, with a tls_problem(). */
SSL_CTX *tls_context(const char *key_file, const char *bundle, bool is_server);
/* Why this thread's last call failed. @ssl may be NULL. */
const char *tls_problem(const SSL *ssl);
/* The same, for free(). If a certificate was refused, it says whose: @ours or @theirs. */
char *tls_failure(const SSL *ssl, const char *ours, const char *theirs);

#endif
