// SPDX-License-Identifier: GPL-2.0
/* SECURITY PROTOCOL IN and OUT: which pages there are, and who may use them. */
#include "lib/order.h"
#include "nexus/note.h"
#include "scsi/security.h"

#define INFORMATION_PROTOCOLS	0x0000
#define INFORMATION_CERTIFICATE	0x0001

static lg_page_server list_pages;

/* At the well known logical unit, Attach and Detach apply to the unit that they name. */
static bool turn_to(struct lg_request *request, const struct lg_naa *named)
{
	struct lg_enforcer *enforcer = &request->enforcer;

	return request->naa || lg_naa_equal(named, &enforcer->naa) ||
	       lg_enforcer_init(enforcer, enforcer->coordinator, enforcer->context, named);
}

static enum lg_refusal attach(struct lg_request *request)
{
	const struct lg_credential *credential = request->body;
	enum lg_refusal refusal;

	if (!turn_to(request, &credential->capability.naa))
		return LG_E_WRONG_UNIT;
	refusal = lg_attach(&request->enforcer, credential);
	if (!refusal && !lg_is_master_capability(&credential->capability))
		lg_announce_attach(request->task->nexus, &credential->capability);
	return refusal;
}

static enum lg_refusal detach(struct lg_request *request)
{
	enum lg_refusal refusal;

	/* Nothing tells which units there are, so one that is not protected gets GOOD too. */
	if (request->length == sizeof(struct lg_naa) && !turn_to(request, request->body))
		return LG_OK;
	refusal = lg_detach(&request->enforcer);
	lg_cache_invalidate(request->task->nexus->initiator);
	return refusal;
}

static enum lg_refusal read_note(struct lg_request *request)
{
	const struct lg_wire_note note = lg_manager_note(request->enforcer.coordinator,
							 request->enforcer.protection);

	lg_buf_add(&request->task->reply, &note, sizeof(note));
	return LG_OK;
}

static enum lg_refusal write_note(struct lg_request *request)
{
	return lg_manager_note_set(request->task->nexus->initiator, request->enforcer.protection,
				   request->body);
}

#define IN	LG_OP_SECURITY_IN
#define OUT	LG_OP_SECURITY_OUT
#define OPEN	{ 0, LG_BY_ANY_OR_NEXT_KEY }
#define MANAGER	{ LG_MAY_MANAGE, LG_BY_ANY_KEY }
#define MASTER	{ LG_MAY_MANAGE, LG_BY_MASTER_KEY }
#define NEXT	{ LG_MAY_MANAGE, LG_BY_NEXT_KEY }

/* In ascending order for each direction. */
static const struct page_entry {
	u8 opcode;
	u16 code;
	struct lg_demand demand;
	lg_page_server *serve;
	u16 least_length;
	bool changes;		/* the policy */
} pages[] = {
	{ IN, LG_PAGE_IN_PAGES, OPEN, list_pages },
	{ IN, LG_PAGE_OUT_PAGES, OPEN, list_pages },
	{ IN, LG_PAGE_CAPABILITIES, OPEN, lg_report_capabilities },
	{ IN, LG_PAGE_ATTRIBUTES, MANAGER, lg_report_attributes },
	{ IN, LG_PAGE_SERVER_SEED, MASTER, lg_serve_server_seed },
	{ IN, LG_PAGE_CONTROLLED, MANAGER, lg_report_controlled },
	{ IN, LG_PAGE_SECURITY_TOKEN, OPEN, lg_report_security_token },
	{ IN, LG_PAGE_READ_NOTE, MASTER, read_note },
	{ IN, LG_PAGE_UNITS, MASTER, lg_report_units },

	{ OUT, LG_PAGE_SET_ATTRIBUTES, MASTER, lg_serve_set_attributes,
	  sizeof(struct lg_wire_set_attributes), true },
	{ OUT, LG_PAGE_SET_KEY, MASTER, lg_serve_set_key, sizeof(struct lg_wire_set_key), true },
	{ OUT, LG_PAGE_CLIENT_SEED, MASTER, lg_serve_client_seed,
	  sizeof(struct lg_wire_client_seed) },
	{ OUT, LG_PAGE_CHANGE_MASTER, NEXT, lg_serve_change_master, sizeof(__be64), true },
	{ OUT, LG_PAGE_INVALIDATE_KEY, MASTER, lg_serve_invalidate_key,
	  sizeof(struct lg_wire_invalidate_key), true },
	{ OUT, LG_PAGE_ATTACH, OPEN, attach, sizeof(struct lg_credential) },
	{ OUT, LG_PAGE_DETACH, OPEN, detach },
	{ OUT, LG_PAGE_WRITE_NOTE, MASTER, write_note, LG_NOTE_SIZE },
};

static enum lg_refusal list_pages(struct lg_request *request)
{
	const struct lg_security_cdb *cdb = (const void *)request->task->cdb;
	u8 opcode = be16_to_cpu(cdb->page) == LG_PAGE_IN_PAGES ? IN : OUT;

	for (size_t i = 0; i < ARRAY_SIZE(pages); i++) {
		__be16 code = cpu_to_be16(pages[i].code);

		if (pages[i].opcode == opcode &&
		    !(pages[i].serve == attach && request->enforcer.protection->wrapped_only))
			lg_buf_add(&request->task->reply, &code, sizeof(code));
	}
	return LG_OK;
}

static const struct page_entry *page_of(const struct lg_security_cdb *cdb)
{
	if (cdb->protocol != LG_SECURITY_CBCS || cdb->flags & LG_INC_512)
		return NULL;
	for (size_t i = 0; i < ARRAY_SIZE(pages); i++)
		if (pages[i].opcode == cdb->opcode && pages[i].code == be16_to_cpu(cdb->page))
			return &pages[i];
	return NULL;
}

/*
 * Tell whether a security command runs under the mutex. Only the master key's pages do, so
 * that no change holds up the renewal of a credential.
 */
bool lg_security_waits(const u8 *cdb)
{
	const struct page_entry *page = page_of((const void *)cdb);

	return page && (page->demand.signer == LG_BY_MASTER_KEY ||
			page->demand.signer == LG_BY_NEXT_KEY);
}

static enum lg_refusal report_information(struct lg_task *task)
{
	static const u8 protocols[] = { [7] = 2, LG_SECURITY_INFORMATION, LG_SECURITY_CBCS };
	static const u8 no_certificate[4];
	const struct lg_security_cdb *cdb = (const void *)task->cdb;

	if (be16_to_cpu(cdb->page) == INFORMATION_PROTOCOLS)
		lg_buf_add(&task->reply, protocols, sizeof(protocols));
	else if (be16_to_cpu(cdb->page) == INFORMATION_CERTIFICATE)
		lg_buf_add(&task->reply, no_certificate, sizeof(no_certificate));
	else
		return LG_E_CDB;
	/* An answer that is counted in blocks fills its last one. */
	while (cdb->flags & LG_INC_512 && task->reply.length % 512 && !task->reply.failed)
		lg_buf_add(&task->reply, "", 1);
	return LG_OK;
}

static enum lg_refusal authorise(struct lg_request *request, struct lg_demand demand)
{
	const struct lg_envelope *envelope = request->task->envelope;
	enum lg_refusal refusal = LG_E_NO_CREDENTIAL, as_master;

	if (envelope->wrapped) {
		request->algorithm = be32_to_cpu(envelope->credential.capability.algorithm);
		return lg_check_wrapped(&request->enforcer, &envelope->credential, demand);
	}
	if (!demand.permissions)
		return LG_OK;
	if (demand.signer == LG_BY_ANY_KEY)
		refusal = lg_check_attached(&request->enforcer, demand.permissions);
	if (!refusal)
		return LG_OK;
	as_master = lg_spend_master(&request->enforcer, demand, &request->algorithm);
	return as_master == LG_E_NO_CREDENTIAL ? refusal : as_master;
}

static enum lg_refusal serve_out(struct lg_request *request, const struct page_entry *page)
{
	struct lg_task *task = request->task;
	struct lg_security_page *header = task->list;

	if (task->list_length != lg_served_length(task->cdb, task->verdict.format))
		return LG_E_LENGTH;
	if (!task->list_length && !page->least_length)
		return page->serve(request);
	if (task->list_length < sizeof(*header))
		return LG_E_LENGTH;

	request->body = header + 1;
	request->length = be16_to_cpu(header->length);
	if (be16_to_cpu(header->code) != page->code || request->length < page->least_length)
		return LG_E_PARAMETER;
	if (request->length > task->list_length - sizeof(*header))
		return LG_E_LENGTH;
	return page->serve(request);
}

static enum lg_refusal serve_page(struct lg_request *request, const struct page_entry *page)
{
	struct lg_task *task = request->task;
	enum lg_refusal refusal;

	/* The unit's protection may have ended while the command waited. */
	if (!lg_enforcer_init(&request->enforcer, lg_task_coordinator(task),
			      request->enforcer.context, request->naa))
		return LG_E_OPCODE;
	/* First, since an attached master key credential serves only once. */
	refusal = page->changes ? lg_take_turn(task->transaction) : LG_OK;
	refusal = refusal ?: authorise(request, page->demand);
	if (refusal)
		return refusal;
	refusal = page->opcode == OUT ? serve_out(request, page) : page->serve(request);
	/* One that an unsaved change has overtaken can't start over without that credential. */
	return refusal == LG_E_WAIT ? LG_E_SLOW_HELPER : refusal;
}

/* The longest answer that is made under RCU, where the reply can't grow. */
#define REPORT_MAX	4096

enum lg_refusal lg_serve_security(struct lg_task *task)
{
	const struct lg_security_cdb *cdb = (const void *)task->cdb;
	struct lg_security_page header = { cdb->page };
	const struct page_entry *page = page_of(cdb);
	struct lg_request request = { task };
	enum lg_refusal refusal = LG_E_RETRY;

	if (cdb->opcode == IN && cdb->protocol == LG_SECURITY_INFORMATION)
		return report_information(task);
	if (!page)
		return LG_E_CDB;
	if (task->verdict.addressee == LG_TO_UNIT)
		request.naa = &task->envelope->naa;
	if (cdb->opcode == IN) {
		lg_buf_reserve(&task->reply, REPORT_MAX);
		lg_buf_add(&task->reply, &header, sizeof(header));
	}

	request.enforcer.context = lg_context_get(task->nexus);
	if (request.enforcer.context && lg_security_waits(task->cdb)) {
		refusal = serve_page(&request, page);
	} else if (request.enforcer.context) {
		rcu_read_lock();
		refusal = serve_page(&request, page);
		rcu_read_unlock();
	}
	lg_context_put(request.enforcer.context);

	header.length = cpu_to_be16(min_t(size_t, task->reply.length - sizeof(header), U16_MAX));
	if (cdb->opcode == IN)
		lg_buf_patch(&task->reply, 0, &header, sizeof(header));
	return refusal;
}
