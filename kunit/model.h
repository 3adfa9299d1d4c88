/* SPDX-License-Identifier: GPL-2.0 */
/* The rules of access controls in plain arrays, sharing no code with the module. */
#ifndef _LG_MODEL_H
#define _LG_MODEL_H

#include <linux/types.h>
#include <lunguard/refusals.h>

#define UNITS		4
#define LUNS		5
#define HOSTS		3	/* ACEs 0 to 2; each host has one initiator port */
#define ACES		5	/* the rest are AccessIDs */
#define TOKENS		6
#define NONE		(-1)

struct model_lun {
	int unit;
	bool read_only;
};

struct model_ace {
	struct model_lun luns[LUNS];
};

struct model_port {
	int access;
	bool pending;
	int proxy[LUNS];
	int written[LUNS];
};

struct model_token {
	bool live;
	int owner;
	int source;
	struct model_lun gives;
};

struct model {
	bool enabled;
	struct model_ace aces[ACES];
	struct model_port ports[HOSTS];
	struct model_token tokens[TOKENS];
	unsigned int conflicts;
};

void model_init(struct model *model);
void model_clear_ace(struct model_ace *ace);
int model_io(struct model *model, int host, int lun, bool write);
enum lg_refusal model_manage(struct model *model, int ace, const struct model_ace *replacement,
			     bool nocncl, bool flush);
void model_disable(struct model *model);
enum lg_refusal model_enroll(struct model *model, int host, int ace);
void model_cancel(struct model *model, int host);
void model_lose_nexus(struct model *model, int host);
void model_reset(struct model *model, int host, int lun);
void model_release_moved(struct model *model, int host);
enum lg_refusal model_request(struct model *model, int host, int lun, int token);
enum lg_refusal model_assign(struct model *model, int host, int token, int lun);
enum lg_refusal model_release(struct model *model, int host, int lun);
void model_revoke(struct model *model, int host, int token);
void model_revoke_all(struct model *model, int host, int lun);

#endif /* _LG_MODEL_H */
