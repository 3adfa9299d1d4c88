// SPDX-License-Identifier: GPL-2.0
/* The security manager's requests, and its answers as the agent reads them. */
#include "input.h"
#include "lib/scsi/receive.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	uint8_t cdb[REQUEST_MAX], answer[ANSWER_MAX];
	struct lg_credential credential, again;
	struct request request, other;
	struct endpoint endpoint;
	uint32_t sense, same;
	char *text;

	sense = request_decode(&request, data, size);
	if (sense) {
		REQUIRE(answer_decode(answer, answer_encode_refusal(answer, sense), &again, &same));
		REQUIRE(same == sense);
	} else {
		REQUIRE(!request_decode(&other, cdb, request_encode(cdb, &request.naa)));
		REQUIRE(!memcmp(&other.naa, data + 14, sizeof(other.naa)));
		credential =
			(struct lg_credential){ capability_for(&other.naa, LG_HMAC_SHA512, 1) };
		REQUIRE(answer_encode(answer, &credential, request.allocation_length) <=
			ANSWER_HEAD + request.allocation_length);
	}

	if (answer_decode(data, size, &credential, &sense) && !sense) {
		REQUIRE(answer_decode(answer, answer_encode(answer, &credential, ANSWER_MAX),
				      &again, &same));
		REQUIRE(!same && !memcmp(&credential, &again, sizeof(again)));
	}

	text = strndup((const char *)data, size);
	endpoint_parse(&endpoint, text);
	free(text);
	return 0;
}
