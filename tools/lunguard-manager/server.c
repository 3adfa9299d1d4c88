// SPDX-License-Identifier: GPL-2.0
/*
 * The TLS server. No call waits, each connection gets one step in each turn, and each has a
 * deadline. When there are too many, the oldest goes, so those that only hold on gain nothing.
 */
#include <errno.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "lib/health.h"
#include "lunguard-manager/complaints.h"
#include "lunguard-manager/config/manager.h"
#include "lunguard-manager/issue.h"
#include "lunguard-manager/pki/authority.h"
#include "lunguard-manager/server.h"

/* Within the usual limit of 1024 open files, with room for the targets' sessions. */
#define CONNECTIONS_MAX 512
#define PEER_CONNECTIONS_MAX 32
#define STEP_MS 10000
#define LIFETIME_MS 60000
#define ACCEPTS_PER_TURN 8
#define TICK_MS 1000

struct connection {
	SSL *ssl;
	int fd;
	short events; /* 0 if it can go on at once */
	char peer[INET6_ADDRSTRLEN + 16];
	uint64_t opened, deadline;
	bool authenticated;
	const char *closing; /* why it gets no more than the answer that is waiting */
	struct client client;
	uint8_t request[REQUEST_MAX], answer[RENEWAL_MAX];
	size_t received, answer_size;
};

static SSL_CTX *context;
static struct stat context_file;
static int listener = -1;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static char *listen_problem;
/* Oldest first. */
static struct connection *connections[CONNECTIONS_MAX];
static size_t count;

static void drop(size_t index, const char *cause)
{
	struct connection *connection = connections[index];

	if (cause && may_complain())
		say("dropped peer=%s: %s", connection->peer, cause);
	SSL_free(connection->ssl);
	close(connection->fd);
	explicit_bzero(connection, sizeof(*connection));
	free(connection);
	memmove(&connections[index], &connections[index + 1],
		(--count - index) * sizeof(struct connection *));
}

/* The oldest of @peer's, or of anyone's; one that has shown a certificate only as a last resort. */
static size_t choose_victim(const char *peer)
{
	size_t victim = count;

	for (size_t i = 0; i < count; i++) {
		if (peer && strcmp(connections[i]->peer, peer) != 0)
			continue;
		if (!connections[i]->authenticated)
			return i;
		if (victim == count)
			victim = i;
	}
	return victim;
}

/* Note the name of a certificate that may be about to be refused. */
static int note_name(int is_good, X509_STORE_CTX *chain)
{
	SSL *ssl = X509_STORE_CTX_get_ex_data(chain, SSL_get_ex_data_X509_STORE_CTX_idx());
	struct connection *connection = SSL_get_app_data(ssl);

	certificate_name(X509_STORE_CTX_get0_cert(chain), connection->client.name);
	return is_good;
}

/* Whoever renews the server's certificate only replaces its file. */
static void follow_certificate(void)
{
	AUTO_FREE char *path = store_path(SERVER_FILE);
	struct stat file = {};
	SSL_CTX *renewed;

	stat(path, &file);
	if (context && file.st_ino == context_file.st_ino &&
	    !memcmp(&file.st_ctim, &context_file.st_ctim, sizeof(file.st_ctim)))
		return;
	context_file = file;
	renewed = tls_context(path, path, true);
	if (!renewed) {
		say("can't use %s: %s", path, tls_problem(NULL));
		return;
	}
	SSL_CTX_set_verify(renewed, SSL_CTX_get_verify_mode(renewed), note_name);
	SSL_CTX_free(context);
	context = renewed;
}

static bool accept_one(void)
{
	struct sockaddr_storage address;
	socklen_t size = sizeof(address);
	int fd = accept4(listener, (struct sockaddr *)&address, &size,
			 SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct connection *connection;
	size_t of_peer = 0;

	if (fd < 0) {
		if ((errno == EMFILE || errno == ENFILE) && count)
			drop(choose_victim(NULL), "there are too many connections");
		return false;
	}
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	follow_certificate();
	connection = must(calloc(1, sizeof(*connection)));
	*connection = (struct connection){ must(SSL_new(context)), fd, POLLIN, "-", time_steady(),
					   time_steady() + STEP_MS };
	getnameinfo((struct sockaddr *)&address, size, connection->peer, sizeof(connection->peer),
		    NULL, 0, NI_NUMERICHOST);
	SSL_set_fd(connection->ssl, fd);
	SSL_set_app_data(connection->ssl, connection);

	for (size_t i = 0; i < count; i++)
		of_peer += !strcmp(connections[i]->peer, connection->peer);
	if (of_peer >= PEER_CONNECTIONS_MAX || count == CONNECTIONS_MAX)
		drop(choose_victim(of_peer >= PEER_CONNECTIONS_MAX ? connection->peer : NULL),
		     "there are too many connections");
	connections[count++] = connection;
	return true;
}

static int receive(struct connection *connection)
{
	size_t wanted = connection->received < REQUEST_HEAD ? REQUEST_HEAD :
							      request_size(connection->request);
	int result = SSL_read(connection->ssl, connection->request + connection->received,
			      (int)(wanted - connection->received));

	if (result <= 0)
		return result;
	connection->received += result;
	if (connection->received < REQUEST_HEAD)
		return result;
	/* The rest of one that is too long is never read. */
	if (request_size(connection->request) > REQUEST_MAX)
		connection->closing = "its request is too long";
	if (connection->closing || connection->received == request_size(connection->request)) {
		connection->answer_size = answer_request(&connection->client, connection->peer,
							 connection->request, connection->received,
							 connection->answer);
		connection->received = 0;
	}
	return result;
}

static int send_answer(struct connection *connection)
{
	int result = SSL_write(connection->ssl, connection->answer, (int)connection->answer_size);

	if (result > 0) {
		explicit_bzero(connection->answer, sizeof(connection->answer));
		connection->answer_size = 0;
		connection->deadline = time_steady() + STEP_MS;
	}
	return result;
}

static bool authenticate(struct connection *connection)
{
	connection->authenticated = client_identify(&connection->client,
						    SSL_get0_peer_certificate(connection->ssl));
	if (connection->authenticated)
		client_note_use(&connection->client);
	return connection->authenticated;
}

static void drop_failed(size_t index)
{
	const struct connection *connection = connections[index];
	const char *name = connection->client.name;
	AUTO_FREE char *whose = *name ? format("client %s's", name) : format("the client's");
	AUTO_FREE char *cause = tls_failure(connection->ssl, "the manager's", whose);

	drop(index, connection->authenticated && !connection->received ? NULL : cause);
}

static void step(size_t index)
{
	struct connection *connection = connections[index];
	int result;

	ERR_clear_error();
	errno = 0;
	if (!connection->authenticated)
		result = SSL_accept(connection->ssl);
	else
		result = connection->answer_size ? send_answer(connection) : receive(connection);

	switch (SSL_get_error(connection->ssl, result)) {
	case SSL_ERROR_NONE:
		connection->events = 0;
		if (!connection->authenticated && !authenticate(connection))
			drop(index, "its certificate has no client's name");
		else if (connection->closing && !connection->answer_size)
			drop(index, connection->closing);
		break;
	case SSL_ERROR_WANT_READ:
		connection->events = POLLIN;
		break;
	case SSL_ERROR_WANT_WRITE:
		connection->events = POLLOUT;
		break;
	default:
		drop_failed(index);
	}
}

enum status server_prepare(void)
{
	follow_certificate();
	if (!context)
		return fail(STATUS_NOT_FOUND, NULL, "run 'lunguard-manager init' first");
	return STATUS_OK;
}

static char *open_listener(void)
{
	const struct addrinfo hints = { AI_PASSIVE, .ai_socktype = SOCK_STREAM };
	struct addrinfo *found;
	int error = getaddrinfo(settings.listen.host, settings.listen.port, &hints, &found), fd;
	char *problem = NULL;

	if (error)
		return format("can't listen at %s: %s", settings.listen.host, gai_strerror(error));
	fd = socket(found->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int)) ||
	    bind(fd, found->ai_addr, found->ai_addrlen) || listen(fd, SOMAXCONN))
		problem = format("can't listen at %s port %s: %m", settings.listen.host,
				 settings.listen.port);
	else
		listener = fd;
	if (problem && fd >= 0)
		close(fd);
	freeaddrinfo(found);
	return problem;
}

/* The address or its name may come later. systemd is not kept waiting, or it would end us. */
static void try_to_listen(void)
{
	char *problem = open_listener();

	pthread_mutex_lock(&lock);
	if (problem && (!listen_problem || strcmp(problem, listen_problem) != 0))
		say("%s; the manager keeps trying", problem);
	sd_notifyf(0, "READY=1\nSTATUS=%s", problem ?: "");
	free(listen_problem);
	listen_problem = problem;
	pthread_mutex_unlock(&lock);
	if (!problem)
		daemon_ready();
}

void server_report(json_object *status)
{
	pthread_mutex_lock(&lock);
	row_set(status, "listen_problem", listen_problem);
	if (listen_problem)
		problem_add(status, "%s", listen_problem);
	pthread_mutex_unlock(&lock);
}

void server_run(int signals, void (*hang_up)(void))
{
	static struct pollfd waiting[CONNECTIONS_MAX + 2];

	for (;;) {
		struct pollfd *others = &waiting[count];
		int timeout;

		if (listener < 0)
			try_to_listen();
		timeout = count || listener < 0 ? TICK_MS : -1;
		for (size_t i = 0; i < count; i++) {
			waiting[i] = (struct pollfd){ connections[i]->fd, connections[i]->events };
			if (!connections[i]->events)
				timeout = 0;
		}
		others[0] = (struct pollfd){ listener, POLLIN };
		others[1] = (struct pollfd){ signals, POLLIN };
		poll(waiting, count + 2, timeout);

		/* Backwards, since dropping one moves those after it. */
		for (size_t i = count; i--;) {
			if (time_steady() > connections[i]->deadline ||
			    time_steady() > connections[i]->opened + LIFETIME_MS)
				drop(i, "it is too slow");
			else if (waiting[i].revents || !connections[i]->events)
				step(i);
		}
		for (int i = 0; others[0].revents && i < ACCEPTS_PER_TURN && accept_one(); i++)
			;
		if (others[1].revents) {
			if (daemon_take_signal(signals) != SIGHUP)
				return;
			hang_up();
		}
	}
}
