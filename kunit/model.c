// SPDX-License-Identifier: GPL-2.0
#include <linux/string.h>

#include "model.h"

#define PROXY	ACES

struct right {
	struct model_lun lun;
	int source;
	bool pending;
};

void model_clear_ace(struct model_ace *ace)
{
	for (int lun = 0; lun < LUNS; lun++)
		ace->luns[lun] = (struct model_lun){ NONE };
}

static void clear_proxies(struct model_port *port)
{
	for (int lun = 0; lun < LUNS; lun++)
		port->proxy[lun] = NONE;
}

void model_init(struct model *model)
{
	model_disable(memset(model, 0, sizeof(*model)));
	model->enabled = true;
	for (int host = 0; host < HOSTS; host++)
		for (int lun = 0; lun < LUNS; lun++)
			model->ports[host].written[lun] = NONE;
}

static struct right right_at(const struct model *model, int host, int lun)
{
	const struct model_port *port = &model->ports[host];
	struct model_lun own = model->aces[host].luns[lun], taken = { NONE };

	if (!model->enabled)
		return (struct right){ { lun < UNITS ? lun : NONE } };
	if (port->access != NONE)
		taken = model->aces[port->access].luns[lun];

	if (own.unit != NONE &&
	    !(own.read_only && taken.unit != NONE && !taken.read_only && !port->pending))
		return (struct right){ own, host };
	if (taken.unit != NONE)
		return (struct right){ taken, port->access, port->pending };
	if (port->proxy[lun] != NONE)
		return (struct right){ model->tokens[port->proxy[lun]].gives, PROXY };
	return (struct right){ { NONE } };
}

static bool has_moved(const struct model *model, int host, int lun)
{
	int written = model->ports[host].written[lun], unit = right_at(model, host, lun).lun.unit;

	return written != NONE && unit != NONE && written != unit;
}

int model_io(struct model *model, int host, int lun, bool write)
{
	struct right right = right_at(model, host, lun);

	if (right.lun.unit == NONE)
		return -LG_E_UNMAPPED;
	if (has_moved(model, host, lun))
		return -LG_E_MOVED;
	if (right.pending)
		return -LG_E_PENDING;
	if (write && right.lun.read_only)
		return -LG_E_READ_ONLY;
	if (write)
		model->ports[host].written[lun] = right.lun.unit;
	return right.lun.unit;
}

static bool aces_clash(const struct model_ace *a, const struct model_ace *b)
{
	for (int i = 0; i < LUNS; i++)
		for (int j = 0; j < LUNS; j++)
			if (a->luns[i].unit != NONE && b->luns[j].unit != NONE &&
			    (i == j ? a->luns[i].unit != b->luns[j].unit :
				      a->luns[i].unit == b->luns[j].unit))
				return true;
	return false;
}

static bool proxy_in_the_way(const struct model_port *port, const struct model_ace *ace)
{
	for (int lun = 0; lun < LUNS; lun++)
		if (port->proxy[lun] != NONE && ace->luns[lun].unit != NONE)
			return true;
	return false;
}

static void end_token(struct model *model, int token)
{
	model->tokens[token].live = false;
	for (int host = 0; host < HOSTS; host++)
		for (int lun = 0; lun < LUNS; lun++)
			if (model->ports[host].proxy[lun] == token)
				model->ports[host].proxy[lun] = NONE;
}

static void follow_grant(struct model *model, int index)
{
	struct model_token *token = &model->tokens[index];

	for (int lun = 0; lun < LUNS; lun++) {
		const struct model_lun *grant = &model->aces[token->source].luns[lun];

		if (grant->unit == token->gives.unit) {
			token->gives.read_only |= grant->read_only;
			return;
		}
	}
	end_token(model, index);
}

enum lg_refusal model_manage(struct model *model, int ace, const struct model_ace *replacement,
			     bool nocncl, bool flush)
{
	bool empty = true, moves = false;
	struct model next = *model;

	for (int lun = 0; lun < LUNS; lun++) {
		int old = model->aces[ace].luns[lun].unit, new = replacement->luns[lun].unit;

		empty &= new == NONE;
		moves |= old != NONE && new != NONE && old != new;
	}
	next.enabled = true;
	next.aces[ace] = *replacement;
	for (int token = 0; token < TOKENS; token++)
		if (next.tokens[token].live)
			follow_grant(&next, token);

	for (int host = 0; host < HOSTS; host++) {
		struct model_port *port = &next.ports[host];

		if (port->access == ace && (empty || moves || !nocncl))
			model_cancel(&next, host);
		port->pending |= flush && port->access != NONE;
		if (proxy_in_the_way(port, &next.aces[host]) ||
		    (port->access != NONE &&
		     (proxy_in_the_way(port, &next.aces[port->access]) ||
		      aces_clash(&next.aces[host], &next.aces[port->access]))))
			return LG_E_ACL_CONFLICT;
	}
	*model = next;
	return LG_OK;
}

void model_disable(struct model *model)
{
	model->enabled = false;
	model->conflicts = 0;
	memset(model->tokens, 0, sizeof(model->tokens));
	for (int ace = 0; ace < ACES; ace++)
		model_clear_ace(&model->aces[ace]);
	for (int host = 0; host < HOSTS; host++) {
		model_cancel(model, host);
		clear_proxies(&model->ports[host]);
	}
}

enum lg_refusal model_enroll(struct model *model, int host, int ace)
{
	struct model_port *port = &model->ports[host];
	bool exists = false;

	if (!model->enabled)
		return LG_OK;
	if (port->access != NONE) {
		port->pending = port->access != ace;
		return port->pending ? LG_E_ENROLLED : LG_OK;
	}

	for (int lun = 0; lun < LUNS; lun++)
		exists |= model->aces[ace].luns[lun].unit != NONE;
	if (!exists)
		return LG_E_NO_RIGHTS;
	if (aces_clash(&model->aces[host], &model->aces[ace])) {
		model->conflicts++;
		return LG_E_ENROLL_CONFLICT;
	}
	if (proxy_in_the_way(port, &model->aces[ace]))
		return LG_E_ENROLL_CONFLICT;

	port->access = ace;
	for (int lun = 0; lun < LUNS; lun++)
		if (has_moved(model, host, lun))
			port->written[lun] = NONE;
	return LG_OK;
}

void model_cancel(struct model *model, int host)
{
	model->ports[host].access = NONE;
	model->ports[host].pending = false;
}

void model_lose_nexus(struct model *model, int host)
{
	model->ports[host].pending = model->ports[host].access != NONE;
	clear_proxies(&model->ports[host]);
}

void model_reset(struct model *model, int host, int lun)
{
	if (model_io(model, host, lun, false) >= 0)
		for (int other = 0; other < HOSTS; other++)
			model_lose_nexus(model, other);
}

void model_release_moved(struct model *model, int host)
{
	int *written = model->ports[host].written;

	for (int lun = 0; lun < LUNS; lun++)
		if (!model->enabled || right_at(model, host, lun).lun.unit != written[lun])
			written[lun] = NONE;
}

enum lg_refusal model_request(struct model *model, int host, int lun, int token)
{
	struct right right = right_at(model, host, lun);

	if (!model->enabled)
		return LG_E_CDB;
	if (right.lun.unit == NONE || right.source == PROXY || has_moved(model, host, lun))
		return LG_E_BAD_LU;
	if (right.pending)
		return LG_E_PENDING;
	model->tokens[token] = (struct model_token){ true, host, right.source, right.lun };
	return LG_OK;
}

enum lg_refusal model_assign(struct model *model, int host, int token, int lun)
{
	if (!model->tokens[token].live)
		return LG_E_BAD_TOKEN;
	if (right_at(model, host, lun).lun.unit != NONE)
		return LG_E_BAD_LU;
	model->ports[host].proxy[lun] = token;
	model->ports[host].written[lun] = NONE;
	return LG_OK;
}

enum lg_refusal model_release(struct model *model, int host, int lun)
{
	if (model->ports[host].proxy[lun] == NONE)
		return LG_E_PARAMETER;
	model->ports[host].proxy[lun] = NONE;
	return LG_OK;
}

void model_revoke(struct model *model, int host, int token)
{
	if (model->tokens[token].live && model->tokens[token].owner == host)
		end_token(model, token);
}

void model_revoke_all(struct model *model, int host, int lun)
{
	struct right right = right_at(model, host, lun);

	for (int token = 0; token < TOKENS; token++)
		if (right.source != PROXY && !right.pending &&
		    model->tokens[token].gives.unit == right.lun.unit)
			model_revoke(model, host, token);
}
