/* SPDX-License-Identifier: GPL-2.0 */
/* A coordinator with an imaginary target around it, and a clock that the test moves. */
#ifndef _LG_BENCH_H
#define _LG_BENCH_H

#include <kunit/test.h>

#include "scsi/serve.h"
#include "text/text.h"

#define BENCH_PORT	"iscsi/iqn.store/1"
#define BENCH_KEY	0x1122334455667788ULL

/**
 * struct bench - a test's world
 * @test:	the test
 * @coordinator: enabled, with BENCH_KEY, in-band management and override on
 * @units:	how many there are; unit N has default LUN N and is called "dN"
 * @now:	the clock, in milliseconds
 * @nr_cached:	how many commands have found a cached verdict
 * @save_result: what becomes of a save
 * @saved:	the last state that was saved
 * @during_save: runs once, while the next change waits for its save
 * @is_withdrawn: that save has been
 * @stuck_unit:	the unit that the next two are at
 * @stuck_writer: has a write there that does not end, or NULL
 * @is_resetting: a reset there does not end
 * @reply:	the answer to the last command
 * @detail:	its sense data's details
 */
struct bench {
	struct kunit *test;
	struct lg_coordinator coordinator;
	unsigned int units;
	u64 now;
	unsigned int nr_cached;
	enum lg_refusal save_result;
	struct lg_buf saved;
	void (*during_save)(struct bench *bench);
	bool is_withdrawn;
	unsigned int stuck_unit;
	struct lg_nexus *stuck_writer;
	bool is_resetting;
	struct lg_buf reply;
	struct lg_sense_detail detail;
};

/* As the init and exit of a suite. The bench is in test->priv. */
int bench_init(struct kunit *test);
void bench_exit(struct kunit *test);

void bench_set_units(struct bench *bench, unsigned int units);
void bench_link(struct bench *bench, const char *port, u64 lun, unsigned int unit);
void bench_unlink(struct bench *bench, const char *port, u64 lun);
struct lg_naa bench_naa(unsigned int unit);
__printf(2, 3) enum lg_refusal bench_run(struct bench *bench, const char *format, ...);
enum lg_refusal bench_run_text(struct bench *bench, struct lg_buf *text);
void bench_list(struct bench *bench, lg_lister *list, struct lg_buf *buf);

/* "iqn.hHOST" with that ISID. bench_exit() disconnects what is left. */
struct lg_id bench_id(unsigned int host, unsigned int isid);
struct lg_nexus *bench_login(struct bench *bench, unsigned int host, unsigned int isid);
struct lg_nexus *bench_login_at(struct bench *bench, const char *port, unsigned int host,
				unsigned int isid);
void bench_logout(struct bench *bench, struct lg_nexus *nexus);

/* What the glue does up to lg_admit(), under RCU. Return: whether that is to be called. */
bool bench_route(struct lg_nexus *nexus, struct lg_command *command);
/* Return: the unit that it reaches, or the negated refusal. Unit attentions are skipped. */
int bench_io(struct lg_nexus *nexus, u64 lun, bool write);
void bench_reset(struct lg_nexus *nexus, u64 lun);
enum lg_refusal bench_serve(struct bench *bench, struct lg_nexus *nexus, const void *cdb,
			    const void *list, size_t length);
enum lg_refusal bench_in(struct bench *bench, struct lg_nexus *nexus, struct lg_wire_cdb cdb);
enum lg_refusal bench_out(struct bench *bench, struct lg_nexus *nexus, enum lg_out_action action,
			  const void *list, size_t length);
enum lg_refusal bench_keyed(struct bench *bench, struct lg_nexus *nexus, enum lg_out_action action,
			    u16 value, u64 key);
/* A MANAGE ACL header with BENCH_KEY and the present generation, and a page for it. */
void bench_add_header(struct bench *bench, struct lg_buf *list, u8 flags);
void bench_add_page(struct lg_buf *list, struct lg_wire_ace header, const struct lg_id *id,
		    const struct lg_wire_luacd *luacds, size_t count);

#endif /* _LG_BENCH_H */
