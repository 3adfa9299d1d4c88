// SPDX-License-Identifier: GPL-2.0
/* Credentials, wrapped and attached, and the pages that one for the master key opens. */
#include <scsi/scsi_proto.h>

#include "world.h"

#include "check/credential.h"
#include "check/wrapping.h"
#include "crypto/mac.h"

#define UNIT 2

static struct lg_verdict send_page(struct world *world, const struct lg_credential *credential,
				   bool out, u16 page, struct input body)
{
	const struct lg_security_page header = { cpu_to_be16(page), cpu_to_be16(body.size) };
	u8 cdb[16] = {}, list[sizeof(header) + 1024];
	size_t size = sizeof(header) + body.size;
	struct lg_command command = { cdb, UNIT, out ? DMA_TO_DEVICE : DMA_FROM_DEVICE, size,
				      credential };

	*(struct lg_security_cdb *)cdb =
		(struct lg_security_cdb){ out ? SECURITY_PROTOCOL_OUT : SECURITY_PROTOCOL_IN,
					  LG_SECURITY_CBCS, cpu_to_be16(page),
					  .length = cpu_to_be32(size) };
	memcpy(list, &header, sizeof(header));
	take(&body, list + sizeof(header), body.size);
	return world_send(world, world->hosts[OWNER], &command, (struct input){ list, size });
}

/* With the key that the capability names, or the next master key. */
static void sign(struct world *world, struct lg_credential *credential, bool by_next)
{
	struct lg_capability *capability = &credential->capability;
	struct lg_context *context = world->hosts[OWNER]->context;
	const struct lg_secret *key;
	struct lg_secret derived;
	struct lg_enforcer enforcer;

	capability->naa = bench_naa(UNIT);
	capability->algorithm = cpu_to_be32(capability->algorithm ? LG_HMAC_SHA512 :
								    LG_HMAC_SHA256);
	REQUIRE(lg_enforcer_init(&enforcer, &world->bench->coordinator, context, &capability->naa));
	key = &enforcer.keyring->keys[lg_key_version(capability)].secret;
	if (by_next && lg_cred_set_find(context, enforcer.protection))
		key = &lg_cred_set_find(context, enforcer.protection)->next_key.secret;
	lg_mac(be32_to_cpu(capability->algorithm), key, capability, sizeof(*capability), &derived);
	lg_mac(be32_to_cpu(capability->algorithm), &derived, context->token, sizeof(context->token),
	       &credential->check);
}

static void send_wrapped(struct world *world, struct input piece, bool is_signed, bool may_proceed)
{
	struct lg_wrapped *wrapped = malloc(sizeof(*wrapped));
	struct lg_command command = { wrapped->cdb, UNIT, DMA_FROM_DEVICE, 512,
				      &wrapped->wrapping.credential };
	size_t arrived = piece.size;

	take(&piece, wrapped, sizeof(*wrapped));
	if (is_signed)
		sign(world, &wrapped->wrapping.credential, false);
	if (lg_unwrap(wrapped, arrived) &&
	    world_send(world, world->hosts[OWNER], &command, piece).action <= LG_INSPECT)
		REQUIRE(may_proceed);
	free(wrapped);
}

static void manage(struct world *world, u8 choice, struct input body)
{
	static const u16 pages[] = { 0, 0x10, 0x11, 0x12, 0x13, 0x14, 0xd000, 0xf001 };
	struct lg_credential credential = { {
		.format = LG_CAPABILITY_FORMAT,
		.method = LG_CAPKEY,
		.permissions = LG_MAY_MANAGE,
		.name_type = LG_DESIGNATOR_NAA,
		.name_length = sizeof(struct lg_naa),
	} };
	u16 page = pages[choice >> 4 & 7];

	sign(world, &credential, page == LG_PAGE_CHANGE_MASTER);
	send_page(world, &credential, choice & 0x80, page, body);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct input input = { data, size };
	struct lg_credential credential;
	bool has_signed = false;
	struct world world;

	world_begin(&world);
	REQUIRE(!send_page(&world, NULL, false, LG_PAGE_SECURITY_TOKEN, (struct input){ data })
			 .refusal);
	while (input.size) {
		u8 choice = take_byte(&input);
		struct input piece = take_piece(&input);

		has_signed |= choice & 6;
		world.bench->now += choice & 8 ? 7000 : 0;
		if (choice & 4) {
			manage(&world, choice, piece);
		} else if (choice & 1) {
			send_wrapped(&world, piece, choice & 2, has_signed);
		} else {
			take(&piece, &credential, sizeof(credential));
			if (choice & 2)
				sign(&world, &credential, false);
			send_page(&world, NULL, true, LG_PAGE_ATTACH,
				  (struct input){ (u8 *)&credential, sizeof(credential) });
		}
		/* Nothing opens the unit without its keys. */
		REQUIRE(bench_io(world.hosts[OWNER], UNIT, choice & 0x10) < 0 || has_signed);
	}
	world_end(&world);
	return 0;
}
