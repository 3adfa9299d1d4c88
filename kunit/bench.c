// SPDX-License-Identifier: GPL-2.0
#include <linux/module.h>
#include <linux/slab.h>
#include <scsi/scsi_proto.h>

#include "bench.h"
#include "change/rescan.h"
#include "check/cache.h"
#include "inspect/inspect.h"
#include "mapping/enrollment.h"

/* Tests run one at a time. */
static struct bench *the_bench;
static struct lg_exports exports;

static const void *device_of(unsigned int unit)
{
	return (const void *)(uintptr_t)(unit + 1);
}

static u64 now(void)
{
	return the_bench->now;
}

static struct lg_node_acl *node_acl(const struct lg_nexus *nexus)
{
	struct lg_node_acl *all = kvzalloc(struct_size(all, luns, the_bench->units), GFP_KERNEL);

	for (; all && all->count < the_bench->units; all->count++)
		all->luns[all->count] = (struct lg_mapped_lun){ device_of(all->count), all->count };
	return all;
}

static bool pause(unsigned int milliseconds)
{
	the_bench->now += milliseconds;
	return true;
}

static enum lg_refusal save(struct lg_change *change)
{
	void (*meanwhile)(struct bench *bench) = the_bench->during_save;
	struct lg_buf state = {};
	enum lg_refusal result;

	lg_dump(change, true, &state);
	the_bench->during_save = NULL;
	the_bench->is_withdrawn = false;
	lg_change_unlock(change);
	if (meanwhile)
		meanwhile(the_bench);
	lg_change_relock(change);

	result = the_bench->is_withdrawn ? LG_E_WAIT : the_bench->save_result;
	if (!result)
		swap(state, the_bench->saved);
	lg_buf_free(&state);
	return result;
}

static bool withdraw(struct lg_coordinator *coordinator, bool insists)
{
	the_bench->is_withdrawn = true;
	return true;
}

static void save_soon(struct lg_coordinator *coordinator)
{
}

static void will_publish(const struct lg_change *change, bool is_unsaved)
{
}

static bool identify(const struct lg_nexus *nexus, const void *device, struct lg_buf *page)
{
	lg_buf_printf(page, "page 83h");
	return true;
}

static void sweep(struct lg_sweep *sweep)
{
	static const u8 write[16] = { WRITE_10 };
	struct lg_command command = { write, 0, DMA_TO_DEVICE, 512 };
	struct lg_nexus *writer = the_bench->stuck_writer;

	if (sweep->export->device != device_of(the_bench->stuck_unit))
		return;
	sweep->is_resetting = the_bench->is_resetting;
	rcu_read_lock();
	if (writer && lg_sweep_concerns(sweep, writer) &&
	    !lg_may_finish(writer, &command, sweep->export->device))
		lg_sweep_found(sweep, writer, false);
	rcu_read_unlock();
}

static void rebind(void)
{
}

static void close_sessions(struct lg_coordinator *coordinator, const struct lg_id *host)
{
}

static void announce(const struct lg_coordinator *coordinator, enum lg_event_kind kind,
		     const char *text)
{
}

static u64 blocks(const void *device)
{
	return 8;
}

static const struct lg_environment environment = {
	.now = now,
	.node_acl = node_acl,
	.pause = pause,
	.save = save,
	.withdraw = withdraw,
	.save_soon = save_soon,
	.will_publish = will_publish,
	.clock = now,
	.identify = identify,
	.sweep = sweep,
	.rebind = rebind,
	.close_sessions = close_sessions,
	.announce = announce,
	.blocks = blocks,
	.exports = &exports,
};

struct lg_naa bench_naa(unsigned int unit)
{
	return (struct lg_naa){ { 0x60, [14] = unit >> 8, [15] = unit } };
}

static struct lg_export describe(const char *port, u64 lun, unsigned int unit, char name[16])
{
	snprintf(name, 16, "d%u", unit);
	return (struct lg_export){
		.port = port, .lun = lun, .device = device_of(unit), .naa = bench_naa(unit),
		.serial = name, .plugin = "fileio", .name = name, .block_size = 512,
	};
}

void bench_set_units(struct bench *bench, unsigned int units)
{
	char name[16];

	lg_exports_replace(&exports, NULL);
	for (unsigned int i = 0; i < units; i++) {
		const struct lg_export export = describe(BENCH_PORT, i, i, name);

		KUNIT_ASSERT_EQ(bench->test, lg_exports_link(&exports, &export), 0);
	}
	bench->units = units;
	lg_coordinator_rescan(&bench->coordinator);
}

void bench_link(struct bench *bench, const char *port, u64 lun, unsigned int unit)
{
	char name[16];
	const struct lg_export export = describe(port, lun, unit, name);

	KUNIT_ASSERT_EQ(bench->test, lg_exports_link(&exports, &export), 0);
	bench->units = max(bench->units, unit + 1);
	lg_coordinator_see_export(&bench->coordinator, &export, true);
}

void bench_unlink(struct bench *bench, const char *port, u64 lun)
{
	const struct lg_export key = { .port = port, .lun = lun };
	const struct lg_export *gone = lg_exports_unlink(&exports, &key);

	KUNIT_ASSERT_NOT_NULL(bench->test, gone);
	lg_coordinator_see_export(&bench->coordinator, gone, false);
	lg_export_put(gone);
}

/* Frees @text. */
enum lg_refusal bench_run_text(struct bench *bench, struct lg_buf *text)
{
	enum lg_refusal refusal = lg_run(&bench->coordinator, text, false, NULL).refusal;

	lg_buf_free(text);
	return refusal;
}

enum lg_refusal bench_run(struct bench *bench, const char *format, ...)
{
	struct lg_buf buf = {};
	va_list args;

	va_start(args, format);
	lg_buf_vprintf(&buf, format, args);
	va_end(args);
	return bench_run_text(bench, &buf);
}

void bench_list(struct bench *bench, lg_lister *list, struct lg_buf *buf)
{
	lg_buf_free(buf);
	lg_buf_add(buf, "", 0);
	mutex_lock(&bench->coordinator.lock);
	list(&bench->coordinator, buf);
	mutex_unlock(&bench->coordinator.lock);
	KUNIT_ASSERT_FALSE(bench->test, buf->failed);
}

int bench_init(struct kunit *test)
{
	struct bench *bench = kunit_kzalloc(test, sizeof(*bench), GFP_KERNEL);

	the_bench = bench;
	if (!bench || lg_coordinator_init(&bench->coordinator, "bench", &environment))
		return -ENOMEM;
	bench->test = test;
	lg_exports_init(&exports);
	test->priv = bench;
	bench_set_units(bench, 4);
	KUNIT_ASSERT_EQ(test, LG_OK, bench_run(bench, "enable; set key %016llx", BENCH_KEY));
	KUNIT_ASSERT_EQ(test, LG_OK, bench_run(bench, "set inband 1; set allow_override 1"));
	KUNIT_ASSERT_EQ(test, LG_OK, bench_run(bench, "add-port %s", BENCH_PORT));
	return 0;
}

void bench_exit(struct kunit *test)
{
	struct bench *bench = test->priv;
	struct lg_initiator *initiator;
	struct lg_nexus *nexus;

	if (!bench)
		return;
	mutex_lock(&bench->coordinator.lock);
	lg_for_each_initiator(initiator, &bench->coordinator)
		lg_for_each_nexus(nexus, initiator)
			while (nexus->connections)
				lg_nexus_disconnect(nexus);
	mutex_unlock(&bench->coordinator.lock);

	lg_coordinator_quiesce(&bench->coordinator);
	lg_coordinator_exit(&bench->coordinator);
	lg_buf_free(&bench->saved);
	lg_buf_free(&bench->reply);
	lg_exports_replace(&exports, NULL);
	rcu_barrier();
	rcu_barrier();
}

struct lg_id bench_id(unsigned int host, unsigned int isid)
{
	char name[24], digits[16] = "";
	struct lg_id id;

	snprintf(name, sizeof(name), "iqn.h%u", host);
	if (isid)
		snprintf(digits, sizeof(digits), "%012x", isid);
	lg_id_of_session(&id, LG_PROTOCOL_ISCSI, name, digits);
	return id;
}

struct lg_nexus *bench_login_at(struct bench *bench, const char *port, unsigned int host,
				unsigned int isid)
{
	const struct lg_id id = bench_id(host, isid);
	struct lg_nexus *nexus = lg_nexus_connect(&bench->coordinator, port, &id, NULL, false,
						  true);

	KUNIT_ASSERT_NOT_NULL(bench->test, nexus);
	return nexus;
}

struct lg_nexus *bench_login(struct bench *bench, unsigned int host, unsigned int isid)
{
	return bench_login_at(bench, BENCH_PORT, host, isid);
}

void bench_logout(struct bench *bench, struct lg_nexus *nexus)
{
	lg_nexus_disconnect(nexus);
	flush_workqueue(bench->coordinator.queue);
}

bool bench_route(struct lg_nexus *nexus, struct lg_command *command)
{
	lg_route(nexus, command);
	if (command->verdict.action == LG_NATIVE) {
		command->unit = lg_unit_by_lun(lg_inventory_of(nexus->initiator), command->lun);
		if (!command->unit)
			lg_route_nowhere(nexus, command);
	}
	return command->verdict.action <= LG_FORWARD;
}

/* Whatever a test does, the cache must never allow what the checks would not. */
int bench_io(struct lg_nexus *nexus, u64 lun, bool write)
{
	enum dma_data_direction direction = write ? DMA_TO_DEVICE : DMA_FROM_DEVICE;
	const u8 cdb[16] = { write ? WRITE_10 : READ_10 };
	const void *expected = NULL, *reached = NULL;
	const struct lg_cached *cached;
	struct lg_command command;
	unsigned long version;
	int result;

	rcu_read_lock();
	cached = lg_cache_find(nexus, lg_cache_index(cdb, lun, direction, false), NULL, write,
			       now() / MSEC_PER_SEC + 1);
	if (cached)
		expected = cached->device;
	do {
		version = lg_cache_version(nexus);
		command = (struct lg_command){ cdb, lun, direction, 512 };
		if (bench_route(nexus, &command))
			lg_admit(nexus, &command);
	} while (command.verdict.action == LG_ATTENTION);
	result = -command.verdict.refusal;
	if (command.verdict.action == LG_FORWARD) {
		lg_cache_add(nexus, &command, version, 0);
		reached = command.unit->export->device;
		result = (uintptr_t)reached - 1;
	}
	rcu_read_unlock();
	if (expected) {
		KUNIT_EXPECT_PTR_EQ(the_bench->test, expected, reached);
		the_bench->nr_cached++;
	}
	return result;
}

void bench_reset(struct lg_nexus *nexus, u64 lun)
{
	const u8 cdb[16] = {};
	struct lg_command command = { cdb, lun };

	rcu_read_lock();
	if (bench_route(nexus, &command) && lg_may_reset(nexus, &command))
		lg_unit_was_reset(nexus->initiator, command.verdict.is_protected);
	rcu_read_unlock();
}

/* Sent to unit 0. The list is copied to memory of its exact size, for KASAN's sake. */
enum lg_refusal bench_serve(struct bench *bench, struct lg_nexus *nexus, const void *cdb,
			    const void *list, size_t length)
{
	struct lg_task task = { nexus, { cdb }, .device = device_of(0), .list_length = length };
	struct lg_envelope envelope = { .naa = bench_naa(0) };
	u8 opcode = *(const u8 *)cdb;
	enum lg_refusal refusal;

	if (length) {
		task.list = kvmemdup(list, length, GFP_KERNEL);
		KUNIT_ASSERT_NOT_NULL(bench->test, task.list);
	}
	if (opcode == SECURITY_PROTOCOL_IN || opcode == SECURITY_PROTOCOL_OUT) {
		memcpy(envelope.cdb, cdb, sizeof(struct lg_security_cdb));
		task.envelope = &envelope;
	}
	if (opcode == EXTENDED_COPY || opcode == PERSISTENT_RESERVE_OUT)
		refusal = lg_inspect(&task);
	else
		refusal = lg_serve(&task);
	kvfree(task.list);
	lg_buf_free(&bench->reply);
	bench->reply = task.reply;
	bench->detail = task.detail;
	return refusal;
}

enum lg_refusal bench_in(struct bench *bench, struct lg_nexus *nexus, struct lg_wire_cdb cdb)
{
	cdb.opcode = ACCESS_CONTROL_IN;
	return bench_serve(bench, nexus, &cdb, NULL, 0);
}

enum lg_refusal bench_out(struct bench *bench, struct lg_nexus *nexus, enum lg_out_action action,
			  const void *list, size_t length)
{
	const struct lg_wire_cdb cdb = { ACCESS_CONTROL_OUT, action,
					 .length = cpu_to_be32(length) };

	return bench_serve(bench, nexus, &cdb, list, length);
}

enum lg_refusal bench_keyed(struct bench *bench, struct lg_nexus *nexus, enum lg_out_action action,
			    u16 value, u64 key)
{
	const struct lg_wire_keyed list = { .value = cpu_to_be16(value), .key = cpu_to_be64(key) };

	return bench_out(bench, nexus, action, &list, sizeof(list));
}

void bench_add_header(struct bench *bench, struct lg_buf *list, u8 flags)
{
	const struct lg_wire_manage_acl header = {
		.key = cpu_to_be64(BENCH_KEY),
		.new_key = cpu_to_be64(BENCH_KEY),
		.flags = flags,
		.generation = cpu_to_be32(bench->coordinator.generation),
	};

	lg_buf_add(list, &header, sizeof(header));
}

void bench_add_page(struct lg_buf *list, struct lg_wire_ace header, const struct lg_id *id,
		    const struct lg_wire_luacd *luacds, size_t count)
{
	u8 wire[LG_ID_WIRE_MAX];
	size_t size = lg_id_encode(id, wire);

	header.id_type = lg_id_type(id);
	header.id_length = cpu_to_be16(size);
	header.page.length = cpu_to_be16(4 + size + count * sizeof(*luacds));
	lg_buf_add(list, &header, sizeof(header));
	lg_buf_add(list, wire, size);
	if (count)
		lg_buf_add(list, luacds, count * sizeof(*luacds));
}

MODULE_DESCRIPTION("KUnit tests for lunguard");
MODULE_LICENSE("GPL");
