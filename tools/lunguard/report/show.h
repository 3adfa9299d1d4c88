/* SPDX-License-Identifier: GPL-2.0 */
/* Reports for people, which are made from the JSON ones. */
#ifndef LUNGUARD_REPORT_SHOW_H
#define LUNGUARD_REPORT_SHOW_H

#include "lunguard/options/options.h"

/* The ports that export the disk of @row, from an index of "exports" by NAA name. */
void print_ports_of(FILE *stream, json_object *exports, json_object *row);
/* It lists every mapping only if they are few, or the description @is_selected from. */
void print_hosts(json_object *coordinator, bool is_selected);
/* All of a coordinator that the history tells. */
void print_size(FILE *stream, uint64_t bytes);
void print_past(json_object *coordinator);
enum status show_events(const struct invocation *call);
void show_coordinators(const struct invocation *call, json_object *coordinators);
enum status show_tokens(const struct invocation *call, const struct source *source);
enum status show_log(const struct invocation *call, const struct source *source);
void show_timer(const struct invocation *call, int running, int initial, int overrides);

/* names.c */
void print_groups(json_object *coordinator);
void print_named_hosts(json_object *coordinator);
/* A new array like "hosts", with one row for a named host where its initiators have the same. */
json_object *merge_initiators(json_object *coordinator);
/* Its groups and its own disks, for a row of that. For free(). */
char *summarize_disks(json_object *host);
void print_expiries(json_object *coordinator);
void print_drift(json_object *coordinator);

/* logins.c */
void print_logins(json_object *coordinator);
void print_refused_logins(json_object *rows);

/* cbcs.c */
void print_protections(json_object *rows, bool with_coordinator);
void show_cbcs(const struct invocation *call, json_object *report);

verb_fn cbcs_inspect;

#endif
