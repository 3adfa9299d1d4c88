/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LG_FUZZ_INPUT_H
#define LG_FUZZ_INPUT_H

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* What must hold for any input. */
#define REQUIRE(condition) ((condition) ? (void)0 : abort())

struct input {
	const uint8_t *data;
	size_t size;
};

/* Past the end there are zeros. */
static inline void take(struct input *input, void *bytes, size_t size)
{
	size_t count = size < input->size ? size : input->size;

	memset(bytes, 0, size);
	if (count)
		memcpy(bytes, input->data, count);
	input->data += count;
	input->size -= count;
}

static inline uint8_t take_byte(struct input *input)
{
	uint8_t byte;

	take(input, &byte, 1);
	return byte;
}

/* A piece of up to 1020 bytes, after its length. */
static inline struct input take_piece(struct input *input)
{
	size_t size = take_byte(input);
	struct input piece;

	size = size > 0xfc ? 256 * (size - 0xfc) + take_byte(input) : size;
	piece = (struct input){ input->data, size < input->size ? size : input->size };
	input->data += piece.size;
	input->size -= piece.size;
	return piece;
}

#endif
