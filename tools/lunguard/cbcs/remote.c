// SPDX-License-Identifier: GPL-2.0
/* The CbCS verbs on a unit that is reached in band. */
#include <ctype.h>
#include <string.h>

#include "lib/file.h"
#include "lib/scsi/security.h"
#include "lib/secret.h"
#include "lunguard/cbcs/cbcs.h"
#include "lunguard/options/cbcs.h"
#include "lunguard/options/options.h"
#include "lunguard/report/show.h"
#include "lunguard/verbs/verbs.h"

#define SENSE_BAD_WRAPPING 0x052408
#define SENSE_UNMAPPED 0x052500
#define PROBE_LIFETIME_MS 60000

struct client {
	struct remote remote;
	struct security unit;
	struct manager_key master;
	bool sends_own_cdb;
};

static void client_close(struct client *client)
{
	security_close(&client->unit);
	remote_close(&client->remote);
	explicit_bzero(client, sizeof(*client));
}

#define AUTO_CLIENT __attribute__((cleanup(client_close)))

static enum status check(struct client *client, bool succeeded)
{
	const struct command *last = &client->unit.last;
	const char *name = client->remote.device.name;
	AUTO_FREE char *description = NULL;

	if (succeeded)
		return STATUS_OK;
	description = command_describe(last);
	/* The target may have taken the key all the same. */
	if (command_progress(last) != NOTHING_CHANGED)
		keep_new_key();
	if (*last->problem) {
		return fail(
			STATUS_UNREACHABLE,
			"a change may or may not have been made; keep all key files, and try each with 'lunguard cbcs status'",
			"no usable answer from %s: %s", name, last->problem);
	}
	if (command_sense(last) == SENSE_BAD_CDB)
		return fail(
			STATUS_DENIED,
			"the key or credential may be wrong, expired or revoked; 'lunguard cbcs status' on the server counts the reasons",
			"%s refused: %s", name, description);
	if (command_sense(last) == SENSE_BAD_WRAPPING)
		return fail(STATUS_USAGE,
			    "give a whole CDB, of the length that its operation code has",
			    "%s refused: %s", name, description);
	if (command_sense(last) == SENSE_UNMAPPED || client->sends_own_cdb)
		return fail(command_sense(last) == SENSE_UNMAPPED ? STATUS_NOT_FOUND :
								    STATUS_FAILED,
			    NULL, "%s refused: %s", name, description);
	client->remote.last = *last;
	return remote_give_up(&client->remote);
}

static enum status client_probe(struct client *client, const struct invocation *call)
{
	client->sends_own_cdb = option(call, OPT_CDB);
	TRY(parse_algorithm(call, &client->master.algorithm));
	if (option(call, OPT_MASTER_KEY_FILE))
		TRY(read_master_key(call, &client->master.key));
	TRY(open_remote(&client->remote, call));
	client->unit = (struct security){
		.device = &client->remote.device,
		.wrapped = option(call, OPT_WRAPPED) || option(call, OPT_CDB),
		.echo = option(call, OPT_SG_RAW),
		.needs_no_name = client->unit.needs_no_name,
		.keeps_keys = true,
	};
	return check(client, security_open(&client->unit));
}

static enum status client_open(struct client *client, const struct invocation *call)
{
	TRY(client_probe(client, call));
	if (!client->unit.is_protected)
		return fail(
			STATUS_NOT_FOUND,
			"see that this host is granted it, and that the server has run 'lunguard cbcs enable'",
			"%s is not a disk under CbCS", client->remote.device.name);
	return STATUS_OK;
}

static enum status open_as_master(struct client *client, const struct invocation *call)
{
	TRY(require(call, OPT_MASTER_KEY_FILE));
	return client_open(client, call);
}

static enum status manage(struct client *client, enum lg_out_page page, const void *body,
			  size_t size)
{
	interruption_tells(MAYBE_CHANGED);
	TRY(check(client, security_manage(&client->unit, &client->master, page, body, size)));
	interruption_tells(CHANGED);
	return STATUS_OK;
}

static enum status set_attributes(const struct invocation *call, uint16_t method, uint32_t tag)
{
	const struct lg_wire_set_attributes page = { htobe16(method), htobe32(tag) };
	AUTO_CLIENT struct client client = {};

	TRY(open_as_master(&client, call));
	return manage(&client, LG_PAGE_SET_ATTRIBUTES, &page, sizeof(page));
}

enum status remote_cbcs_enable(const struct invocation *call)
{
	enum lg_method method;

	TRY(parse_method(call, &method));
	return set_attributes(call, method, 0);
}

enum status remote_cbcs_disable(const struct invocation *call)
{
	TRY(set_attributes(call, LG_NOSEC, 0));
	say("the method is now NOSEC: hosts still need a capability, but can write their own; only the server can end CbCS");
	return STATUS_OK;
}

enum status remote_cbcs_revoke(const struct invocation *call)
{
	uint32_t tag;

	TRY(choose_new_tag(call, &tag));
	return set_attributes(call, LG_METHOD_UNCHANGED, tag);
}

enum status remote_cbcs_set_key(const struct invocation *call)
{
	struct lg_wire_set_key page = { .id = htobe64(new_key_id()) };
	AUTO_CLIENT struct client client = {};
	struct lg_secret key;
	unsigned int version;

	TRY(parse_key_version(call, &version));
	page.version = version;
	TRY(open_as_master(&client, call));
	secret_generate(page.seed, sizeof(page.seed));
	derive_working_key(&client.master.key, client.master.algorithm, page.seed, &key);
	TRY(write_new_key(call, &key, sizeof(key)));
	explicit_bzero(&key, sizeof(key));
	TRY(manage(&client, LG_PAGE_SET_KEY, &page, sizeof(page)));
	explicit_bzero(&page, sizeof(page));
	keep_new_key();
	return STATUS_OK;
}

enum status remote_cbcs_invalidate_key(const struct invocation *call)
{
	struct lg_wire_invalidate_key page = {};
	AUTO_CLIENT struct client client = {};
	unsigned int version;

	TRY(parse_key_version(call, &version));
	page.version = version;
	TRY(require(call, OPT_KEY_VERSION));
	TRY(open_as_master(&client, call));
	return manage(&client, LG_PAGE_INVALIDATE_KEY, &page, sizeof(page));
}

enum status remote_cbcs_change_master_key(const struct invocation *call)
{
	AUTO_CLIENT struct client client = {};
	struct master_change change;
	uint16_t group;

	TRY(parse_group(call, &group));
	TRY(require(call, OPT_NEW_KEY_FILE));
	TRY(open_as_master(&client, call));
	TRY(check(&client, security_exchange_seeds(&client.unit, &client.master, group, &change)));
	TRY(write_new_key(call, &change.next.key, sizeof(change.next.key)));
	interruption_tells(MAYBE_CHANGED);
	TRY(check(&client, security_change_master(&client.unit, &change, new_key_id())));
	interruption_tells(CHANGED);
	keep_new_key();
	explicit_bzero(&change, sizeof(change));
	return STATUS_OK;
}

static enum status read_attributes(struct client *client, const struct lg_credential *credential,
				   struct lg_wire_attributes *page)
{
	return check(client, security_in(&client->unit, credential, LG_PAGE_ATTRIBUTES, page,
					 sizeof(*page)));
}

/* The key that signs the credential can also sign one that reads the tag. */
enum status remote_cbcs_issue(const struct invocation *call)
{
	AUTO_CLIENT struct client client = {};
	struct lg_credential credential;
	struct lg_wire_attributes page;
	struct order order, probe;

	TRY(order_read(&order, call));
	TRY(client_open(&client, call));
	order.capability.naa = client.unit.naa;
	if (!option(call, OPT_TAG)) {
		probe = order;
		probe.capability.tag = 0;
		probe.capability.permissions = LG_MAY_MANAGE;
		probe.capability.expiry = lg_time_to_wire(time_now() + PROBE_LIFETIME_MS);
		credential = credential_sign(&probe.capability, &probe.key);
		explicit_bzero(&probe, sizeof(probe));
		TRY(read_attributes(&client, &credential, &page));
		order.capability.tag = page.tag;
	}
	return order_issue(&order, call);
}

/* The rest of a row of the module's listing. */
static void list_attributes(FILE *stream, const struct lg_wire_attributes *page)
{
	uint16_t method = be16toh(page->method);

	fprintf(stream, " %s %08x - %s 0=%016" PRIx64,
		method < LG_NR_METHODS ? method_names[method] : "-", be32toh(page->tag),
		page->master_id ? "set" : "none", be64toh(page->master_id));
	for (int version = 1; version < LG_NR_KEY_VERSIONS; version++)
		if (page->working_ids[version])
			fprintf(stream, ",%d=%016" PRIx64, version,
				be64toh(page->working_ids[version]));
}

static enum status list_protection(struct client *client, const struct invocation *call,
				   FILE *stream)
{
	struct lg_credential credential;
	struct lg_wire_attributes page;
	char name[LG_NAA_TEXT_SIZE];

	lg_naa_format(&client->unit.naa, name);
	fprintf(stream, "%s %s -", client->unit.is_well_known ? "coordinator" : "unit", name);
	if (option(call, OPT_CREDENTIAL_FILE))
		TRY(read_credential(option(call, OPT_CREDENTIAL_FILE), &credential));
	else if (option(call, OPT_MASTER_KEY_FILE))
		credential = security_as_master(&client->unit, &client->master);
	else
		return STATUS_OK;
	TRY(read_attributes(client, &credential, &page));
	list_attributes(stream, &page);
	return STATUS_OK;
}

enum status remote_cbcs_status(const struct invocation *call)
{
	AUTO_JSON json_object *report = must(json_object_new_object());
	AUTO_CLIENT struct client client = {};
	AUTO_WIPE struct bytes text = {};
	enum status status;
	FILE *stream;

	TRY(client_probe(&client, call));
	stream = bytes_open(&text);
	status = client.unit.is_protected ? list_protection(&client, call, stream) : STATUS_OK;
	bytes_close(stream);
	TRY(status);
	json_object_object_add(report, "units", protection_rows(&text));
	show_cbcs(call, report);
	return STATUS_OK;
}

enum status remote_cbcs_attach(const struct invocation *call)
{
	AUTO_CLIENT struct client client = { .unit.needs_no_name = true };
	struct lg_credential credential;

	TRY(require(call, OPT_CREDENTIAL_FILE));
	TRY(read_credential(option(call, OPT_CREDENTIAL_FILE), &credential));
	TRY(client_open(&client, call));
	TRY(check(&client, security_attach(&client.unit, &credential)));
	explicit_bzero(&credential, sizeof(credential));
	if (client.remote.device.iscsi)
		say("the credential is good, but ends with this session; attach it through the host's own /dev/sgN");
	return STATUS_OK;
}

enum status remote_cbcs_detach(const struct invocation *call)
{
	AUTO_CLIENT struct client client = { .unit.needs_no_name = true };

	TRY(client_open(&client, call));
	return check(&client, security_out(&client.unit, NULL, LG_PAGE_DETACH, NULL, 0));
}

static enum status parse_cdb(const char *text, uint8_t cdb[LG_WRAPPED_CDB_MAX], unsigned int *size)
{
	AUTO_FREE char *digits = must(calloc(strlen(text) + 1, 1));
	size_t length = 0;

	for (const char *c = text; *c; c++)
		if (!isspace((unsigned char)*c))
			digits[length++] = *c;
	if (length / 2 < 6 || length / 2 > LG_WRAPPED_CDB_MAX ||
	    !lg_hex_parse(cdb, length / 2, digits))
		return fail(STATUS_USAGE, NULL, "can't use '%s': a CDB is 6 to 32 bytes in hex",
			    text);
	*size = length / 2;
	return STATUS_OK;
}

enum status remote_cbcs_send(const struct invocation *call)
{
	struct lg_credential credential;
	const char *path = option(call, OPT_DATA_FILE);
	uint8_t cdb[LG_WRAPPED_CDB_MAX];
	struct command command = { cdb };
	AUTO_CLIENT struct client client = { .unit.needs_no_name = true };
	AUTO_WIPE struct bytes data = {};
	int error;

	TRY(require(call, OPT_CREDENTIAL_FILE));
	TRY(read_credential(option(call, OPT_CREDENTIAL_FILE), &credential));
	TRY(require(call, OPT_CDB));
	TRY(parse_cdb(option(call, OPT_CDB), cdb, &command.cdb_size));
	if (path) {
		TRY(require_one_of(call, OPT(READ) | OPT(DATA_FILE)));
		error = file_read_operand(path, LG_MAX_TRANSFER, &data);
		if (error)
			return fail(status_of_errno(error), NULL, "can't read %s: %s", path,
				    strerror(error));
		command.out = data.data;
	} else if (option(call, OPT_READ)) {
		TRY(parse_number(option(call, OPT_READ), LG_MAX_TRANSFER, "--read", &command.size));
		data.size = command.size;
		command.in = data.data = must(malloc(data.size + 1));
	}
	command.size = data.size;

	TRY(client_open(&client, call));
	TRY(check(&client, security_send(&client.unit, &credential, command)));
	explicit_bzero(&credential, sizeof(credential));
	if (command.in)
		fwrite(command.in, 1, client.unit.last.received, stdout);
	return STATUS_OK;
}
