/* SPDX-License-Identifier: GPL-2.0 */
/* KUnit's bench, with hosts in it. */
#ifndef LG_FUZZ_WORLD_H
#define LG_FUZZ_WORLD_H

#include "bench.h"
#include "input.h"

enum {
	OWNER,
	READER,
	STRANGER,
	NR_HOSTS
};

/*
 * The owner has units 0, 1 and 2 at their default LUNs, and the reader has unit 0. Unit 2 is
 * protected, with a master key and a working key 1 of zeros. The AccessID of zeros has unit 3.
 */
struct world {
	struct kunit test;
	struct bench *bench;
	struct lg_nexus *hosts[NR_HOSTS];
};

void world_begin(struct world *world);
/* This fails to go back to SPC-4 from a state that only 99-245r7 allows. */
void world_speak(struct world *world, enum lg_wire_format format);
/* Also checks that whatever state has come about can be listed, stored and restored. */
void world_end(struct world *world);
/* As the glue would, from the checks to the answer. Return: the verdict, or why it failed. */
struct lg_verdict world_send(struct world *world, struct lg_nexus *nexus,
			     struct lg_command *command, struct input data);

#endif
