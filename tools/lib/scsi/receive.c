// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <openssl/err.h>
#include <string.h>

#include "lib/scsi/receive.h"

#define VARIABLE_LENGTH 0x7f
#define RECEIVE_CREDENTIAL 0x1800
#define RENEW_CERTIFICATE 0xf801
#define REHEARSE 0xf802
#define CREDENTIAL_FORMAT 0x10
#define CHECK_CONDITION 0x02
#define SENSE_SIZE 18
#define CERTIFICATES_MAX 16384

/* Table 25 */
struct wire_request {
	uint8_t opcode;
	uint8_t control;
	uint8_t reserved[5];
	uint8_t length;
	uint16_t action;
	uint16_t allocation_length;
	uint8_t name_type;
	uint8_t name_length;
	struct lg_naa naa;
	uint8_t padding[2];
} __packed;
static_assert(sizeof(struct wire_request) == 32);

/* Table 26 */
struct wire_credential {
	uint8_t format;
	uint8_t reserved;
	uint16_t length;
	uint16_t capability_length;
	struct lg_capability capability;
	uint32_t key_length;
	struct lg_secret key;
} __packed;

#define KEY_OFFSET offsetof(struct wire_credential, key)

size_t request_size(const uint8_t head[REQUEST_HEAD])
{
	return REQUEST_HEAD + head[offsetof(struct wire_request, length)];
}

size_t request_encode(uint8_t cdb[REQUEST_MAX], const struct lg_naa *naa)
{
	const struct wire_request wire = {
		.opcode = VARIABLE_LENGTH,
		.length = sizeof(wire) - REQUEST_HEAD,
		.action = htobe16(RECEIVE_CREDENTIAL),
		.allocation_length = htobe16(ANSWER_MAX - ANSWER_HEAD),
		.name_type = LG_DESIGNATOR_NAA,
		.name_length = sizeof(*naa),
		.naa = *naa,
	};

	memcpy(cdb, &wire, sizeof(wire));
	return sizeof(wire);
}

uint32_t request_decode(struct request *request, const uint8_t *cdb, size_t size)
{
	struct wire_request wire = {};

	memcpy(&wire, cdb, size < sizeof(wire) ? size : sizeof(wire));
	if (wire.opcode != VARIABLE_LENGTH)
		return SENSE_BAD_OPCODE;
	if (size < offsetof(struct wire_request, padding) || size > sizeof(wire) ||
	    size != request_size(cdb) || be16toh(wire.action) != RECEIVE_CREDENTIAL ||
	    (wire.name_type & 0x0f) != LG_DESIGNATOR_NAA || wire.name_length != sizeof(wire.naa))
		return SENSE_BAD_CDB;
	*request = (struct request){ wire.naa, be16toh(wire.allocation_length) };
	return 0;
}

size_t answer_size(const uint8_t head[ANSWER_HEAD])
{
	return ANSWER_HEAD + (head[2] << 8 | head[3]);
}

static size_t frame(uint8_t *answer, uint8_t status, const void *data, size_t size)
{
	memcpy(answer, (uint8_t[ANSWER_HEAD]){ status, 0, size >> 8, size }, ANSWER_HEAD);
	memcpy(answer + ANSWER_HEAD, data, size);
	return ANSWER_HEAD + size;
}

size_t answer_encode(uint8_t answer[ANSWER_MAX], const struct lg_credential *credential,
		     size_t allocation_length)
{
	size_t size = KEY_OFFSET + lg_mac_size(be32toh(credential->capability.algorithm));
	struct wire_credential wire = {
		.format = CREDENTIAL_FORMAT,
		.length = htobe16(size - offsetof(struct wire_credential, capability_length)),
		.capability_length = htobe16(sizeof(wire.capability)),
		.capability = credential->capability,
		.key_length = htobe32(size - KEY_OFFSET),
		.key = credential->check,
	};

	size = frame(answer, 0, &wire, size < allocation_length ? size : allocation_length);
	explicit_bzero(&wire, sizeof(wire));
	return size;
}

size_t answer_encode_refusal(uint8_t answer[ANSWER_MAX], uint32_t sense)
{
	const uint8_t data[SENSE_SIZE] = {
		0x70, 0, sense >> 16, [7] = SENSE_SIZE - 8, [12] = sense >> 8, sense
	};

	return frame(answer, CHECK_CONDITION, data, sizeof(data));
}

bool answer_decode(const uint8_t *answer, size_t size, struct lg_credential *credential,
		   uint32_t *sense)
{
	struct wire_credential wire = {};
	const uint8_t *data;
	bool well;

	if (size < ANSWER_HEAD || size != answer_size(answer))
		return false;
	data = answer + ANSWER_HEAD;
	size -= ANSWER_HEAD;
	*sense = 0;
	if (answer[0] == CHECK_CONDITION && size >= SENSE_SIZE)
		*sense = (data[2] & 0x0f) << 16 | data[12] << 8 | data[13];
	if (answer[0] || size < KEY_OFFSET || size > sizeof(wire))
		return *sense;

	memcpy(&wire, data, size);
	*credential = (struct lg_credential){ wire.capability, wire.key };
	well = (wire.format & 0xf0) == CREDENTIAL_FORMAT &&
	       be16toh(wire.length) == size - offsetof(struct wire_credential, capability_length) &&
	       be16toh(wire.capability_length) == sizeof(wire.capability) &&
	       be32toh(wire.key_length) == size - KEY_OFFSET &&
	       size - KEY_OFFSET == lg_mac_size(be32toh(wire.capability.algorithm)) &&
	       credential_is_understood(credential);
	explicit_bzero(&wire, sizeof(wire));
	return well;
}

static const uint8_t renewal_request[] = {
	VARIABLE_LENGTH, [7] = 4, RENEW_CERTIFICATE >> 8, RENEW_CERTIFICATE & 0xff, 0, 0
};

size_t renewal_encode_request(uint8_t cdb[REQUEST_MAX])
{
	memcpy(cdb, renewal_request, sizeof(renewal_request));
	return sizeof(renewal_request);
}

bool renewal_is_requested(const uint8_t *cdb, size_t size)
{
	return size == sizeof(renewal_request) && !memcmp(cdb, renewal_request, size);
}

size_t renewal_encode(uint8_t answer[RENEWAL_MAX], const struct bytes *text)
{
	return frame(answer, 0, text->data, text->size);
}

struct wire_rehearsal {
	uint8_t opcode;
	uint8_t reserved[6];
	uint8_t length;
	uint16_t action;
	uint16_t reserved2;
	struct lg_naa coordinator, unit;
	char backstore[216];
} __packed;
static_assert(sizeof(struct wire_rehearsal) == REQUEST_MAX);

size_t rehearsal_encode_request(uint8_t cdb[REQUEST_MAX], const struct lg_wire_rehearsal *rehearsal)
{
	size_t length = strnlen(rehearsal->backstore, sizeof(rehearsal->backstore));
	struct wire_rehearsal wire = {
		VARIABLE_LENGTH,	.length = sizeof(wire) - REQUEST_HEAD,
		htobe16(REHEARSE),	0,
		rehearsal->coordinator, rehearsal->unit
	};

	if (length > sizeof(wire.backstore))
		return 0;
	memcpy(wire.backstore, rehearsal->backstore, length);
	memcpy(cdb, &wire, sizeof(wire));
	return sizeof(wire);
}

bool rehearsal_decode_request(struct lg_wire_rehearsal *rehearsal, const uint8_t *cdb, size_t size)
{
	struct wire_rehearsal wire;

	if (size != sizeof(wire) || size != request_size(cdb))
		return false;
	memcpy(&wire, cdb, size);
	*rehearsal = (struct lg_wire_rehearsal){ 0, wire.coordinator, wire.unit };
	memcpy(rehearsal->backstore, wire.backstore, sizeof(wire.backstore));
	return wire.opcode == VARIABLE_LENGTH && be16toh(wire.action) == REHEARSE;
}

size_t rehearsal_encode(uint8_t answer[ANSWER_MAX], uint8_t readiness)
{
	return frame(answer, 0, &readiness, sizeof(readiness));
}

/* A manager of an earlier release refuses the request. */
enum lg_readiness rehearsal_decode(const uint8_t *answer)
{
	if (answer[0] || answer_size(answer) != ANSWER_HEAD + 1 || answer[ANSWER_HEAD] < LG_READY ||
	    answer[ANSWER_HEAD] >= LG_NR_READINESSES)
		return LG_CANNOT_TELL;
	return answer[ANSWER_HEAD];
}

bool endpoint_parse(struct endpoint *endpoint, const char *text)
{
	bool bracketed = text[0] == '[';
	size_t length = strcspn(text + bracketed, bracketed ? "]" : ":");
	const char *rest = text + bracketed + length, *port;

	if (!length || length >= sizeof(endpoint->host) || (bracketed && *rest++ != ']') ||
	    (*rest && *rest != ':'))
		return false;
	port = *rest ? rest + 1 : MANAGER_PORT;
	if (port[strspn(port, "0123456789")] || strlen(port) > 5 || !strtoul(port, NULL, 10) ||
	    strtoul(port, NULL, 10) > UINT16_MAX)
		return false;
	snprintf(endpoint->host, sizeof(endpoint->host), "%.*s", (int)length, text + bracketed);
	snprintf(endpoint->port, sizeof(endpoint->port), "%s", port);
	return true;
}

/* Only the bundle's own CA is trusted, never the system's. */
SSL_CTX *tls_context(const char *key_file, const char *bundle, bool is_server)
{
	SSL_CTX *context = must(SSL_CTX_new(is_server ? TLS_server_method() : TLS_client_method()));

	SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
	SSL_CTX_set_max_cert_list(context, CERTIFICATES_MAX);
	SSL_CTX_set_mode(context, SSL_MODE_NO_AUTO_CHAIN);
	/* Or one read could go on for as long as a client sends key updates. */
	if (is_server)
		SSL_CTX_clear_mode(context, SSL_MODE_AUTO_RETRY);
	/* A resumed session would outlive its certificate. */
	SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
	SSL_CTX_set_num_tickets(context, 0);
	if (SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION) &&
	    SSL_CTX_use_certificate_file(context, bundle, SSL_FILETYPE_PEM) &&
	    SSL_CTX_use_PrivateKey_file(context, key_file, SSL_FILETYPE_PEM) &&
	    SSL_CTX_check_private_key(context) && SSL_CTX_load_verify_file(context, bundle))
		return context;
	SSL_CTX_free(context);
	return NULL;
}

const char *tls_problem(const SSL *ssl)
{
	unsigned long error = ERR_get_error();

	ERR_clear_error();
	if (ssl && SSL_get_verify_result(ssl) != X509_V_OK)
		return X509_verify_cert_error_string(SSL_get_verify_result(ssl));
	if (error && ERR_SYSTEM_ERROR(error))
		return strerror(ERR_GET_REASON(error));
	if (error)
		return ERR_reason_error_string(error) ?: "TLS failed";
	return errno == EAGAIN ? strerror(ETIMEDOUT) :
	       errno	       ? strerror(errno) :
				 "the connection was closed";
}

char *tls_failure(const SSL *ssl, const char *ours, const char *theirs)
{
	int alert = ERR_GET_REASON(ERR_peek_error()) - SSL_AD_REASON_OFFSET;
	const char *problem = tls_problem(ssl);

	if (SSL_get_verify_result(ssl) != X509_V_OK)
		return format("%s certificate is refused: %s", theirs, problem);
	switch (alert) {
	case SSL_AD_CERTIFICATE_EXPIRED:
		return format("%s certificate is refused: it has expired", ours);
	case SSL_AD_UNKNOWN_CA:
	case SSL_AD_DECRYPT_ERROR:
		return format("%s certificate is refused: it is from another authority", ours);
	case SSL_AD_BAD_CERTIFICATE:
	case SSL_AD_UNSUPPORTED_CERTIFICATE:
	case SSL_AD_CERTIFICATE_UNKNOWN:
		return format("%s certificate is refused: %s", ours, problem);
	default:
		return format("%s", problem);
	}
}
