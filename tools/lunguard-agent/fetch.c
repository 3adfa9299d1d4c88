// SPDX-License-Identifier: GPL-2.0
/* The connection to the manager. */
#include <errno.h>
#include <netinet/tcp.h>
#include <openssl/x509v3.h>
#include <string.h>
#include <unistd.h>

#include "lunguard-agent/fetch.h"
#include "lunguard-agent/settings.h"

#define TIMEOUT_S 15

static char *connect_to_manager(struct link *link)
{
	const struct addrinfo hints = { .ai_socktype = SOCK_STREAM };
	const struct timeval timeout = { TIMEOUT_S };
	struct addrinfo *all;
	int error = getaddrinfo(settings.manager.host, settings.manager.port, &hints, &all);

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

/* The certificate is read each time, so a renewed one needs no restart. */
char *link_open(struct link *link)
{
	SSL_CTX *context;
	char *problem;

	*link = (struct link){ NULL, -1 };
	problem = connect_to_manager(link);
	if (problem)
		return problem;
	context = tls_context(settings.certificate, false);
	if (!context)
		return format("can't use %s: %s", settings.certificate, tls_problem(NULL));
	link->ssl = must(SSL_new(context));
	SSL_CTX_free(context);
	errno = 0;
	if (!SSL_set1_host(link->ssl, settings.manager.host) || !SSL_set_fd(link->ssl, link->fd) ||
	    SSL_connect(link->ssl) <= 0)
		return format("can't talk to it: %s", tls_problem(link->ssl));
	return NULL;
}

static bool read_fully(struct link *link, uint8_t *bytes, size_t size)
{
	for (size_t done = 0, got; done < size; done += got)
		if (!SSL_read_ex(link->ssl, bytes + done, size - done, &got))
			return false;
	return true;
}

char *link_ask(struct link *link, const struct lg_naa *naa, struct lg_credential *credential,
	       uint32_t *sense)
{
	uint8_t request[REQUEST_MAX], answer[ANSWER_MAX];
	bool well;

	/* If this fails, reading tells why: TLS 1.3 refuses a certificate after the handshake. */
	SSL_write(link->ssl, request, (int)request_encode(request, naa));
	errno = 0;
	if (!read_fully(link, answer, ANSWER_HEAD) ||
	    (answer_size(answer) <= sizeof(answer) &&
	     !read_fully(link, answer + ANSWER_HEAD, answer_size(answer) - ANSWER_HEAD)))
		return format("it gives no answer: %s", tls_problem(link->ssl));
	well = answer_size(answer) <= sizeof(answer) &&
	       answer_decode(answer, answer_size(answer), credential, sense) &&
	       (*sense || !memcmp(&credential->capability.naa, naa, sizeof(*naa)));
	explicit_bzero(answer, sizeof(answer));
	return well ? NULL : format("its answer is malformed");
}

void link_close(struct link *link)
{
	if (link->ssl && SSL_is_init_finished(link->ssl))
		SSL_shutdown(link->ssl);
	SSL_free(link->ssl);
	if (link->fd >= 0)
		close(link->fd);
	*link = (struct link){ NULL, -1 };
}
