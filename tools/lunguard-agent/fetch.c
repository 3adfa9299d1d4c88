// SPDX-License-Identifier: GPL-2.0
/* The connection to the manager. */
#include <errno.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <string.h>
#include <unistd.h>

#include "lunguard-agent/fetch.h"
#include "lunguard-agent/identity.h"
#include "lunguard-agent/settings.h"

#define TIMEOUT_S 15
/* Less than the manager gives a connection. */
#define LIFETIME_MS 40000

static char *connect_to_manager(struct link *link)
{
	const struct endpoint *manager = &settings.managers[link->address];
	const struct addrinfo hints = { .ai_socktype = SOCK_STREAM };
	const struct timeval timeout = { TIMEOUT_S };
	struct addrinfo *all;
	int error = getaddrinfo(manager->host, manager->port, &hints, &all);

	if (error)
		return format("can't find it: %s", gai_strerror(error));
	for (const struct addrinfo *one = all; one && link->fd < 0; one = one->ai_next) {
		link->fd = socket(one->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
		if (link->fd < 0 ||
		    setsockopt(link->fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout)) ||
		    setsockopt(link->fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout)) ||
		    setsockopt(link->fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int)) ||
		    connect(link->fd, one->ai_addr, one->ai_addrlen)) {
			error = errno == EINPROGRESS ? ETIMEDOUT : errno;
			link_close(link);
		}
	}
	freeaddrinfo(all);
	return link->fd < 0 ? format("can't connect: %s", strerror(error)) : NULL;
}

static char *failure(const struct link *link, const char *what)
{
	AUTO_FREE char *cause = tls_failure(link->ssl, "this host's", "the manager's");

	return format("%s: %s", what, cause);
}

/* The certificate is read each time, so a new one needs no restart. */
static char *link_open(struct link *link)
{
	AUTO_FREE char *bundle = identity_file();
	char *problem = connect_to_manager(link);
	SSL_CTX *context;

	if (problem)
		return problem;
	context = tls_context(settings.certificate, bundle, false);
	if (!context)
		return format("can't use %s: %s", bundle, tls_problem(NULL));
	link->ssl = must(SSL_new(context));
	link->opened = time_steady();
	SSL_CTX_free(context);
	errno = 0;
	if (!SSL_set1_host(link->ssl, settings.managers[link->address].host) ||
	    !SSL_set_fd(link->ssl, link->fd) || SSL_connect(link->ssl) <= 0)
		return failure(link, "can't talk to it");
	return NULL;
}

static bool read_fully(struct link *link, uint8_t *bytes, size_t size)
{
	for (size_t done = 0, got; done < size; done += got)
		if (!SSL_read_ex(link->ssl, bytes + done, size - done, &got))
			return false;
	return true;
}

struct question {
	uint8_t request[REQUEST_MAX], answer[RENEWAL_MAX];
	size_t size;
};

static char *ask_there(struct link *link, struct question *question)
{
	uint8_t *answer = question->answer;
	char *problem;

	if (link->ssl && time_steady() > link->opened + LIFETIME_MS)
		link_close(link);
	problem = link->ssl ? NULL : link_open(link);
	if (problem)
		return problem;
	/* If this fails, reading tells why: TLS 1.3 refuses a certificate after the handshake. */
	SSL_write(link->ssl, question->request, (int)question->size);
	ERR_clear_error();
	errno = 0;
	if (!read_fully(link, answer, ANSWER_HEAD) ||
	    (answer_size(answer) <= RENEWAL_MAX &&
	     !read_fully(link, answer + ANSWER_HEAD, answer_size(answer) - ANSWER_HEAD)))
		return failure(link, "it gives no answer");
	return answer_size(answer) <= RENEWAL_MAX ? NULL : format("its answer is malformed");
}

static char *ask_anywhere(struct link *link, struct question *question)
{
	char *all = NULL;

	for (size_t i = 0; i < settings.nr_managers; i++) {
		const struct endpoint *manager = &settings.managers[link->address];
		AUTO_FREE char *problem = ask_there(link, question), *before = all;

		if (!problem)
			return NULL;
		all = settings.nr_managers == 1 ?
			      format("%s", problem) :
			      format("%s%sat %s port %s, %s", before ?: "", before ? "; " : "",
				     manager->host, manager->port, problem);
		link_close(link);
		link->address = (link->address + 1) % settings.nr_managers;
	}
	return all;
}

char *link_ask(struct link *link, const struct lg_naa *naa, struct lg_credential *credential,
	       uint32_t *sense)
{
	struct question question;
	char *problem;

	question.size = request_encode(question.request, naa);
	problem = ask_anywhere(link, &question);
	if (!problem &&
	    (!answer_decode(question.answer, answer_size(question.answer), credential, sense) ||
	     (!*sense && memcmp(&credential->capability.naa, naa, sizeof(*naa)) != 0)))
		problem = format("its answer is malformed");
	explicit_bzero(&question, sizeof(question));
	return problem;
}

enum lg_readiness link_rehearse(struct link *link, const struct lg_wire_rehearsal *rehearsal)
{
	AUTO_FREE char *problem = NULL;
	struct question question;

	question.size = rehearsal_encode_request(question.request, rehearsal);
	if (!question.size)
		return LG_CANNOT_TELL;
	problem = ask_anywhere(link, &question);
	if (!problem)
		return rehearsal_decode(question.answer);
	say("the manager: %s", problem);
	return LG_UNREACHABLE;
}

static char *describe_refusal(const uint8_t *answer)
{
	struct lg_credential none;
	uint32_t sense = 0;

	answer_decode(answer, answer_size(answer), &none, &sense);
	/* That is a manager from before there were renewals. The expiry is told of in time. */
	if (sense == SENSE_BAD_CDB)
		return NULL;
	return format(sense == SENSE_NO_RIGHTS ? "the manager has revoked it" :
						 "the manager can't renew it; see its log");
}

char *link_renew_certificate(struct link *link)
{
	struct question question;
	bool changed = true;

	/* Once more after a change, since the manager files a certificate when it is first used. */
	for (int i = 0; i < 2 && changed; i++) {
		const uint8_t *answer = question.answer;
		uint64_t began = time_now();
		char *problem;

		question.size = renewal_encode_request(question.request);
		problem = ask_anywhere(link, &question);
		if (problem)
			return problem;
		changed = false;
		if (answer[0])
			problem = describe_refusal(answer);
		else
			problem = identity_renew(answer + ANSWER_HEAD,
						 answer_size(answer) - ANSWER_HEAD, &changed);
		identity_asked(began, problem);
		if (changed)
			link_close(link);
	}
	return NULL;
}

void link_close(struct link *link)
{
	if (link->ssl && SSL_is_init_finished(link->ssl))
		SSL_shutdown(link->ssl);
	SSL_free(link->ssl);
	ERR_clear_error();
	if (link->fd >= 0)
		close(link->fd);
	*link = (struct link){ NULL, -1, 0, link->address };
}
