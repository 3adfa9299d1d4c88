/* SPDX-License-Identifier: GPL-2.0 */
/* What the daemons share: threads, signals, a private directory and its socket. */
#ifndef LG_DAEMON_H
#define LG_DAEMON_H

#include <pthread.h>

#include "lib/clock.h"
#include "lib/report.h"
#include "lib/rows.h"

void thread_start(void *(*run)(void *), void *argument);
void condition_init(pthread_cond_t *condition);
/* Return: false once time_steady() has reached @deadline. */
bool condition_wait(pthread_cond_t *condition, pthread_mutex_t *mutex, uint64_t deadline);

void daemon_harden(void);
/* *@fd is a signalfd for SIGINT and SIGTERM, and with @hang_ups for SIGHUP. */
enum status daemon_catch_signals(bool hang_ups, int *fd);
enum status directory_make_private(const char *path);
/*
 * Make @directory ours alone, and answer each request on its socket in a thread of its own.
 * *@signal_fd gets SIGHUP, SIGINT and SIGTERM. Call this before any thread is started.
 */
enum status daemon_claim(const char *directory, int *signal_fd);
enum status daemon_serve(const char *directory,
			 void (*answer)(json_object *request, json_object *reply));
void daemon_ready(void);
/* Return: the signal that is waiting. */
int daemon_take_signal(int fd);

/* In an answer: have daemon_ask() say @message and return @status. */
void reply_fail(json_object *reply, int status, const char *message);
enum status daemon_ask(const char *directory, json_object *request, json_object **reply);
/* The same for a request at which the daemon may start anew. It is then asked again. */
enum status daemon_ask_across_restart(const char *directory, json_object *request,
				      json_object **reply);

#endif
