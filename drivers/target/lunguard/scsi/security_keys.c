// SPDX-License-Identifier: GPL-2.0
/* The CbCS pages that need the master key. */
#include <crypto/algapi.h>
#include <linux/slab.h>

#include "change/change.h"
#include "crypto/mac.h"
#include "crypto/modp.h"
#include "scsi/security.h"

#define EXCHANGE_LIMIT_MS	10000

typedef enum lg_refusal editor(struct lg_request *request, struct lg_protection *protection);

/* Afterwards @request->enforcer is out of date. */
static enum lg_refusal change_with(struct lg_request *request, editor *edit)
{
	struct lg_protection *protection;
	enum lg_refusal refusal;
	struct lg_change change;

	refusal = lg_change_begin(&change, request->enforcer.coordinator) ?:
		  lg_protection_edit(&change.next->protections, request->naa, &protection) ?:
		  edit(request, protection) ?:
		  lg_change_prepare(&change) ?:
		  lg_change_commit(&change, request->task->transaction);
	lg_change_end(&change);
	return refusal;
}

/* A client that is refused throws away its new key, which the target then has alone. */
static enum lg_refusal install_with(struct lg_request *request, editor *edit)
{
	const struct lg_security_cdb *cdb = (const void *)request->task->cdb;

	request->task->transaction->hides_drain = !(cdb->control & LG_CONTROL_KEEPS_KEY);
	return change_with(request, edit);
}

static enum lg_refusal set_attributes(struct lg_request *request, struct lg_protection *protection)
{
	const struct lg_wire_set_attributes *page = request->body;
	u16 method = be16_to_cpu(page->method);

	if (method >= LG_NR_METHODS && method != LG_METHOD_UNCHANGED)
		return LG_E_PARAMETER;
	if (method != LG_METHOD_UNCHANGED)
		protection->method = method;
	if (page->tag)
		protection->tag = be32_to_cpu(page->tag);
	return LG_OK;
}

enum lg_refusal lg_serve_set_attributes(struct lg_request *request)
{
	return change_with(request, set_attributes);
}

static enum lg_refusal set_key(struct lg_request *request, struct lg_protection *protection)
{
	return lg_set_working_key(protection, request->algorithm, request->body);
}

enum lg_refusal lg_serve_set_key(struct lg_request *request)
{
	return install_with(request, set_key);
}

static enum lg_refusal invalidate_key(struct lg_request *request, struct lg_protection *protection)
{
	const struct lg_wire_invalidate_key *page = request->body;

	return lg_invalidate_key(protection, page->version);
}

enum lg_refusal lg_serve_invalidate_key(struct lg_request *request)
{
	return change_with(request, invalidate_key);
}

/* The seed is the shared secret, then VPD page 83h as this nexus gets it. */
static enum lg_refusal derive_master(struct lg_request *request, struct lg_exchange *exchange,
				     struct lg_buf *seed)
{
	const struct lg_secret *old = &request->enforcer.protection->generation;
	struct lg_coordinator *coordinator = request->enforcer.coordinator;
	const struct lg_unit *unit;

	if (request->naa) {
		unit = lg_unit_by_naa(lg_task_inventory(request->task), request->naa);
		/* A backstore that answers INQUIRY itself has a page that we can't know. */
		if (!unit || unit->export->passthrough ||
		    !coordinator->env->identify(request->task->nexus, unit->export->device, seed))
			return LG_E_CDB;
	} else {
		lg_identify_well_known(coordinator, true, seed);
	}
	if (seed->failed)
		return LG_E_NO_MEMORY;
	if (!lg_mac(request->algorithm, old, seed->data, seed->length,
		    &exchange->next.generation) ||
	    !lg_mac_flipped(request->algorithm, old, seed->data, seed->length,
			    &exchange->next.authentication))
		return LG_E_PARAMETER;
	return LG_OK;
}

static enum lg_refusal exchange_seed(struct lg_request *request, struct lg_exchange *exchange)
{
	const struct lg_wire_client_seed *page = request->body;
	enum lg_refusal refusal = LG_E_NO_MEMORY;
	u16 group = be16_to_cpu(page->group);
	struct lg_buf seed = {};

	exchange->size = lg_dh_size(group);
	if (!exchange->size || be32_to_cpu(page->length) != exchange->size ||
	    request->length != sizeof(*page) + exchange->size)
		return LG_E_PARAMETER;
	memcpy(exchange->client, page->value, exchange->size);

	/* This only makes room for the shared secret. */
	lg_buf_add(&seed, exchange->client, exchange->size);
	if (!seed.failed)
		refusal = lg_dh_answer(group, exchange->client, exchange->server, seed.data) ?:
			  derive_master(request, exchange, &seed);
	lg_buf_free(&seed);
	return refusal;
}

enum lg_refusal lg_serve_client_seed(struct lg_request *request)
{
	const struct lg_enforcer *enforcer = &request->enforcer;
	enum lg_refusal refusal = LG_E_NO_MEMORY;
	struct lg_exchange *exchange;
	struct lg_cred_set *set;

	if (!lg_has_master_key(enforcer->protection))
		return LG_E_NO_MASTER_KEY;
	set = lg_cred_set_make(enforcer->context, enforcer->protection);
	exchange = kzalloc(sizeof(*exchange), GFP_KERNEL);
	if (set && exchange)
		refusal = exchange_seed(request, exchange);
	if (refusal) {
		kfree_sensitive(exchange);
		return refusal;
	}
	exchange->old_serial = enforcer->protection->keys[0].serial;
	exchange->started = enforcer->coordinator->env->now();
	lg_set_exchange(enforcer->context, set, exchange);
	return LG_OK;
}

/* Nexuses may race. The first to finish changes the master key, which voids the others' work. */
static struct lg_cred_set *set_with_exchange(const struct lg_enforcer *enforcer)
{
	struct lg_cred_set *set = lg_cred_set_find(enforcer->context, enforcer->protection);

	if (!set || !set->exchange ||
	    set->exchange->old_serial != enforcer->protection->keys[0].serial)
		return NULL;
	return set;
}

enum lg_refusal lg_serve_server_seed(struct lg_request *request)
{
	const struct lg_enforcer *enforcer = &request->enforcer;
	struct lg_cred_set *set = set_with_exchange(enforcer);

	if (!set || enforcer->coordinator->env->now() - set->exchange->started > EXCHANGE_LIMIT_MS)
		return LG_E_NO_EXCHANGE;
	lg_buf_add(&request->task->reply, set->exchange->server, set->exchange->size);

	write_seqlock_irq(&enforcer->context->lock);
	if (!set->next_key.serial)
		set->next_key = lg_key_make(0, &set->exchange->next.authentication);
	write_sequnlock_irq(&enforcer->context->lock);
	return LG_OK;
}

static bool repeats(const struct lg_wire_public_value *sent, const u8 *value, size_t size)
{
	return be32_to_cpu(sent->length) == size && !crypto_memneq(sent->value, value, size);
}

static enum lg_refusal change_master(struct lg_request *request, struct lg_protection *protection)
{
	const struct lg_exchange *exchange = set_with_exchange(&request->enforcer)->exchange;
	size_t step = sizeof(struct lg_wire_public_value) + exchange->size;
	const void *values = request->body + sizeof(__be64);
	__be64 id;

	memcpy(&id, request->body, sizeof(id));
	if (lg_is_special_key_id(be64_to_cpu(id)) || request->length != sizeof(id) + 2 * step ||
	    !repeats(values, exchange->client, exchange->size) ||
	    !repeats(values + step, exchange->server, exchange->size))
		return LG_E_PARAMETER;
	lg_set_master_key(protection, &exchange->next, be64_to_cpu(id));
	return LG_OK;
}

enum lg_refusal lg_serve_change_master(struct lg_request *request)
{
	struct lg_cred_set *set = set_with_exchange(&request->enforcer);
	enum lg_refusal refusal = set ? install_with(request, change_master) : LG_E_NO_EXCHANGE;

	if (!refusal)
		lg_set_exchange(request->enforcer.context, set, NULL);
	return refusal;
}
