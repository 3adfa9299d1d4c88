// SPDX-License-Identifier: GPL-2.0
/* Spellings of hosts and ports, including those of fabrics that no guest can run. */
#include <kunit/test.h>
#include <lunguard/names.h>

static void hosts_print_in_one_spelling(struct kunit *test)
{
	static const char *const pairs[][2] = {
		{ "IQN.2026-01.ORG.Example:Web", "iqn.2026-01.org.example:web" },
		{ "iqn.a,I,0X00023D00000A", "iqn.a,i,0x00023d00000a" },
		{ "EUI.02004567A425678D", "eui.02004567a425678d" },
		{ "iqn.\xc3\x84", "iqn.%c3%84" },
		{ "iscsi:naa.21000024FF314C48", "iscsi:naa.21000024ff314c48" },
		{ "21:00:00:24:FF:31:4C:48", "naa.21000024ff314c48" },
		{ "0X21000024ff314c48", "naa.21000024ff314c48" },
		{ "50:01:40:50:00:00:00:02", "fc.5001405000000002" },
		{ "sas.5001405000000002", "naa.5001405000000002" },
		{ "ib.fe800000000000000002c903000e8acd", "srp.fe800000000000000002c903000e8acd" },
		{ "fe80:0000:0000:0000:0002:c903:000e:8acd",
		  "srp.fe800000000000000002c903000e8acd" },
		{ "iqn." },
		{ "" },
		{ "web" },
		{ "iqn.a b" },
		{ "iqn.a/b" },
		{ "iqn.a%0" },
		{ "iqn.a%00" },
		{ "iqn.a,i,0x1" },
		{ "naa.21000024ff314c4" },
		{ "naa.21000024ff314c488" },
		{ ":21000024ff314c48" },
		{ "accessid.00" },
	};
	char text[LG_ID_TEXT_SIZE];
	struct lg_id id, again;

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		bool valid = lg_id_parse(&id, pairs[i][0]);

		KUNIT_ASSERT_EQ_MSG(test, valid, !!pairs[i][1], "%s", pairs[i][0]);
		if (!valid)
			continue;
		lg_id_format(&id, text);
		KUNIT_EXPECT_STREQ(test, text, pairs[i][1]);
		KUNIT_ASSERT_TRUE(test, lg_id_parse(&again, text));
		KUNIT_EXPECT_MEMEQ(test, &id, &again, sizeof(id));
	}
}

static void sessions_match_their_transport_ids(struct kunit *test)
{
	static const struct {
		int protocol;
		const char *name, *text;
	} sessions[] = {
		{ LG_PROTOCOL_FCP, "21:00:00:24:ff:31:4c:48", "naa.21000024ff314c48" },
		{ LG_PROTOCOL_SAS, "naa.5001405000000002", "naa.5001405000000002" },
		{ LG_PROTOCOL_SBP, "0011223344556677", "sbp.0011223344556677" },
		{ LG_PROTOCOL_SRP, "0x00000000000000000002c903000e8acd",
		  "srp.00000000000000000002c903000e8acd" },
		{ LG_PROTOCOL_SRP, "192.0.2.1", "other:192.0.2.1" },
		{ LG_PROTOCOL_NONE, "a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1",
		  "other:a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1" },
		{ LG_PROTOCOL_ISCSI, "accessid.a1", "iscsi:accessid.a1" },
		{ LG_PROTOCOL_ISCSI, "iqn.a,i,0x00023d000001", "iqn.a%2ci%2c0x00023d000001" },
	};
	static char text[LG_ID_TEXT_SIZE];
	u8 wire[LG_ID_WIRE_MAX];
	struct lg_id id, again;

	for (size_t i = 0; i < ARRAY_SIZE(sessions); i++) {
		lg_id_of_session(&id, sessions[i].protocol, sessions[i].name, "");
		lg_id_format(&id, text);
		KUNIT_EXPECT_STREQ(test, text, sessions[i].text);
		KUNIT_EXPECT_EQ(test, lg_id_is_grantable(&id),
				lg_id_decode(&again, LG_TYPE_TRANSPORT_ID, wire,
					     lg_id_encode(&id, wire)) &&
					!lg_id_compare(&id, &again));
	}
}

static void the_longest_name_fits(struct kunit *test)
{
	static char name[LG_ISCSI_NAME_MAX + 1], text[LG_ID_TEXT_SIZE];
	u8 wire[LG_ID_WIRE_MAX];
	struct lg_id id, again;

	memset(name, 0xc4, LG_ISCSI_NAME_MAX);
	lg_id_of_session(&id, LG_PROTOCOL_ISCSI, name, "00023d000001");
	KUNIT_EXPECT_EQ(test, id.length, LG_ISCSI_NAME_MAX);

	/* An ACE's can be longer than a session's. */
	memset(id.name, 0xe4, LG_ID_NAME_MAX);
	id.length = LG_ID_NAME_MAX;
	KUNIT_EXPECT_EQ(test, lg_id_format(&id, text), LG_ID_TEXT_SIZE - 1);
	KUNIT_EXPECT_EQ(test, lg_id_encode(&id, wire), LG_ID_WIRE_MAX);
	KUNIT_ASSERT_TRUE(test, lg_id_decode(&again, LG_TYPE_TRANSPORT_ID, wire, sizeof(wire)));
	KUNIT_EXPECT_EQ(test, lg_id_compare(&id, &again), 0);
}

static void ports_print_in_one_spelling(struct kunit *test)
{
	static const char *const pairs[][2] = {
		{ "/iSCSI/IQN.Store/tpg1", "iscsi/iqn.store/1" },
		{ "iscsi/iqn.store/tpgt_65535", "iscsi/iqn.store/65535" },
		{ "qla2xxx/21:00:00:24:FF:31:4C:48/1", "qla2xxx/naa.21000024ff314c48/1" },
		{ "tcm_fc/naa.21000024ff314c48/01", "fc/naa.21000024ff314c48/1" },
		{ "ib_srpt/0xfe800000000000000002c903000e8acd/1",
		  "srpt/ib.fe800000000000000002c903000e8acd/1" },
		{ "tcm_tcm_x/a/1", "x/a/1" }, { "ib_tcm_/a/1", "tcm_/a/1" },
		{ "iscsi/IQN.store", "iscsi/iqn.store/*" },
		{ "iscsi/iqn.a:pvc-**/tpgt_*", "iscsi/iqn.a:pvc-*/*" },
		{ "iscsi/*/1", "iscsi/*/1" },
		{ "qla2xxx/21:00:00:24:FF:*", "qla2xxx/naa.21000024ff*/*" },
		{ "fc/*:4c:48", "fc/*4c48/*" }, { "ib_srpt/0xfe80*", "srpt/ib.fe80*/*" },
		{ "loopback/fc*", "loopback/fc*/*" },
		{ "*/a/1" }, { "iscsi/a/1*" }, { "iscsi/a?/1" }, { "iscsi/[ab]" }, { "iscsi" },
		{ "iscsi/" }, { "iscsi/a%/1" }, { "iscsi/iqn.store/" },
		{ "iscsi//1" }, { "iscsi/../1" },
		{ "iscsi/a/65536" }, { "iscsi/a/1/" }, { "iscsi/a b/1" }, { "iscsi/a/-1" },
	};
	char port[LG_PORT_SIZE];

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		bool valid = lg_port_parse(port, pairs[i][0]);

		KUNIT_ASSERT_EQ_MSG(test, valid, !!pairs[i][1], "%s", pairs[i][0]);
		if (valid)
			KUNIT_EXPECT_STREQ(test, port, pairs[i][1]);
	}
}

static void any_port_has_a_name_that_a_pattern_can_match(struct kunit *test)
{
	char port[LG_PORT_SIZE], again[LG_PORT_SIZE];

	KUNIT_ASSERT_TRUE(test, lg_port_name(port, "iscsi/iqn.A+b *\n#;/7"));
	KUNIT_EXPECT_STREQ(test, port, "iscsi/iqn.a%b%%%%%/7");
	KUNIT_ASSERT_TRUE(test, lg_port_name(again, port));
	KUNIT_EXPECT_STREQ(test, again, port);
	KUNIT_EXPECT_TRUE(test, lg_port_covers("iscsi/iqn.a*/*", port));
}

static void patterns_overlap_if_a_port_could_match_both(struct kunit *test)
{
	static const struct {
		const char *a, *b;
		bool overlap;
	} pairs[] = {
		{ "iscsi/a*/*", "iscsi/ab*/*", true }, { "iscsi/a*/*", "iscsi/*z/1", true },
		{ "iscsi/a*c*e/*", "iscsi/a*d*e/*", true }, { "iscsi/a*/*", "iscsi/ab/*", true },
		{ "srpt/*/1", "srpt/ib.*/2", true }, { "iscsi/a*a/*", "iscsi/aa/*", true },
		{ "iscsi/a*/*", "iscsi/b*/*" }, { "iscsi/*a/*", "iscsi/*b/*" },
		{ "iscsi/*/1", "iscsi/*/2" }, { "iscsi/*/*", "fc/*/*" },
		{ "iscsi/a*a/*", "iscsi/a/*" }, { "iscsi/a*c*e/*", "iscsi/abe/*" },
	};

	for (size_t i = 0; i < 2 * ARRAY_SIZE(pairs); i++) {
		const char *a = pairs[i / 2].a, *b = pairs[i / 2].b;

		KUNIT_EXPECT_EQ_MSG(test, lg_patterns_overlap(i % 2 ? a : b, i % 2 ? b : a),
				    pairs[i / 2].overlap, "%s %s", a, b);
	}
}

static void rules_print_in_one_spelling(struct kunit *test)
{
	static const char *const rows[][4] = {
		{ "pvc-**", "pvc-*", "pvc-", "pvc" },
		{ "block/*a*b", "block/*a*b", "xaabab", "aba" },
		{ "pool%dataset:*", "pool%25dataset:*", "pool%dataset:v", "pool" },
		{ "a%2Ab c", "a%2ab%20c", "a*b c", "axb c" },
		{ "*20", "*20", "v20", "v " },
		{ "" }, { "block/" }, { "filio/a" }, { "a?" }, { "[ab]" }, { "a%2fb" }, { "a\n" },
		{ "\xc3\xa9" },
	};
	char rule[LG_RULE_SIZE], again[LG_RULE_SIZE], longest[LG_RULE_SIZE + 1] = "";

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		bool valid = lg_rule_parse(rule, rows[i][0]);

		KUNIT_ASSERT_EQ_MSG(test, valid, !!rows[i][1], "%s", rows[i][0]);
		if (!valid)
			continue;
		KUNIT_EXPECT_STREQ(test, rule, rows[i][1]);
		KUNIT_EXPECT_TRUE(test, lg_rule_parse(again, rule) && !strcmp(again, rule));
		KUNIT_EXPECT_TRUE(test, lg_rule_matches(rule, "block", rows[i][2]));
		KUNIT_EXPECT_FALSE(test, lg_rule_matches(rule, "block", rows[i][3]));
	}
	KUNIT_EXPECT_FALSE(test, lg_rule_matches("block/*", "fileio", "a"));
	memset(longest, 'a', LG_RULE_SIZE);
	KUNIT_EXPECT_FALSE(test, lg_rule_parse(rule, longest));
	KUNIT_EXPECT_TRUE(test, lg_rule_parse(rule, longest + 1));
}

static void networks_print_in_one_spelling(struct kunit *test)
{
	static const char *const pairs[][2] = {
		{ "192.0.2.7", "192.0.2.7/32" },
		{ "192.0.2.128/25", "192.0.2.128/25" },
		{ "0.0.0.0/0", "0.0.0.0/0" },
		{ "::FFFF:192.0.2.0/120", "192.0.2.0/24" },
		{ "2001:0DB8:0:0:0:0:0:0/32", "2001:db8::/32" },
		{ "2001:db8:0:0:1:0:0:1", "2001:db8::1:0:0:1/128" },
		{ "::/0", "::/0" },
		{ "" },
		{ "192.0.2" },
		{ "192.0.2.1/24" },
		{ "192.0.2.0/33" },
		{ "192.0.2.0/" },
		{ "192.0.2.0/+24" },
		{ "192.0.2.010" },
		{ "::ffff:010.0.2.1" },
		{ "2001:db8::1/64" },
		{ "::/129" },
		{ "fe80::1%eth0" },
	};
	char text[LG_NETWORK_TEXT_SIZE];
	struct lg_network network;

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		bool valid = lg_network_parse(&network, pairs[i][0]);

		KUNIT_EXPECT_EQ_MSG(test, valid, !!pairs[i][1], "%s", pairs[i][0]);
		if (valid && pairs[i][1])
			KUNIT_EXPECT_STREQ(test, lg_network_format(text, &network), pairs[i][1]);
	}
}

static struct kunit_case names_cases[] = {
	KUNIT_CASE(hosts_print_in_one_spelling),
	KUNIT_CASE(sessions_match_their_transport_ids),
	KUNIT_CASE(the_longest_name_fits),
	KUNIT_CASE(ports_print_in_one_spelling),
	KUNIT_CASE(any_port_has_a_name_that_a_pattern_can_match),
	KUNIT_CASE(patterns_overlap_if_a_port_could_match_both),
	KUNIT_CASE(rules_print_in_one_spelling),
	KUNIT_CASE(networks_print_in_one_spelling),
	{}
};

static struct kunit_suite names_suite = {
	.name = "lunguard_names",
	.test_cases = names_cases,
};

kunit_test_suite(names_suite);
