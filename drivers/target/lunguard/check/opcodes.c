// SPDX-License-Identifier: GPL-2.0
/*
 * What each command does and needs, by command set. Device types give one operation code
 * different meanings, and the kernel names only some, so the rows go by number.
 */

#include <linux/kernel.h>
#include <scsi/scsi_proto.h>

#include "check/opcodes.h"

#define CONTROLS	LG_OP_HARMLESS
#define READS		(LG_OP_HARMLESS | LG_OP_DATA_IN)
#define COMPARES	(LG_OP_HARMLESS | LG_OP_DATA_OUT)
#define WRITES		LG_OP_DATA_OUT
#define SPECIAL		LG_OP_SPECIAL
#define SCANS		(READS | LG_OP_SPECIAL | LG_OP_NO_ATTENTION)

#define FREE		LG_OP_NEEDS(0)
#define DATA_READ	LG_OP_NEEDS(LG_MAY_READ)
#define DATA_WRITE	LG_OP_NEEDS(LG_MAY_WRITE)
#define ATTR_READ	LG_OP_NEEDS(LG_MAY_READ_ATTRIBUTES)
#define ATTR_WRITE	LG_OP_NEEDS(LG_MAY_WRITE_ATTRIBUTES)
#define ALL		LG_OP_NEEDS(LG_MAY_DO_ANYTHING)

/* SPC, for every device type. */
static const u16 primary_commands[256] = {
	[0x00] = FREE | CONTROLS,				/* TEST UNIT READY */
	[0x03] = FREE | SCANS,					/* REQUEST SENSE */
	[0x12] = FREE | SCANS,					/* INQUIRY */
	[0xa0] = FREE | SCANS,					/* REPORT LUNS */
	/* Or Linux would record a disk with no write cache, and send no flushes. */
	[0x1a] = FREE | READS | SPECIAL,			/* MODE SENSE(6) */
	[0x5a] = FREE | READS | SPECIAL,			/* MODE SENSE(10) */
	[0x86] = FREE | READS | SPECIAL,			/* ACCESS CONTROL IN */
	[0x87] = FREE | COMPARES | SPECIAL,			/* ACCESS CONTROL OUT */
	[0xa2] = LG_OP_SECURITY | READS,			/* SECURITY PROTOCOL IN */
	[0xb5] = LG_OP_SECURITY | WRITES,			/* SECURITY PROTOCOL OUT */

	[0x1c] = ATTR_READ | READS,				/* RECEIVE DIAGNOSTIC RESULTS */
	[0x4d] = ATTR_READ | READS | SPECIAL,			/* LOG SENSE */
	[0x5e] = ATTR_READ | READS,				/* PERSISTENT RESERVE IN */
	[0x84] = ATTR_READ | READS,				/* RECEIVE COPY RESULTS */
	[0x8c] = ATTR_READ | READS,				/* READ ATTRIBUTE */
	[0x3c] = ATTR_READ | DATA_READ | READS,			/* READ BUFFER(10) */
	[0x9b] = ATTR_READ | DATA_READ | READS,			/* READ BUFFER(16) */

	[0x15] = ATTR_WRITE | WRITES,				/* MODE SELECT(6) */
	[0x55] = ATTR_WRITE | WRITES,				/* MODE SELECT(10) */
	[0x4c] = ATTR_WRITE | WRITES,				/* LOG SELECT */
	[0x8d] = ATTR_WRITE | WRITES,				/* WRITE ATTRIBUTE */
	[0x5f] = ATTR_WRITE | WRITES | SPECIAL,			/* PERSISTENT RESERVE OUT */
	[0x16] = ATTR_WRITE,					/* RESERVE(6) */
	[0x17] = ATTR_WRITE,					/* RELEASE(6) */
	[0x56] = ATTR_WRITE,					/* RESERVE(10) */
	[0x57] = ATTR_WRITE,					/* RELEASE(10) */
	[0x1e] = ATTR_WRITE,					/* PREVENT ALLOW MEDIUM REMOVAL */
	[0x1d] = ALL | WRITES,					/* SEND DIAGNOSTIC */
	[0x3b] = ALL | WRITES,					/* WRITE BUFFER */

	/* What a copy touches is in its parameter list, not at the LUN it is sent to. */
	[0x83] = FREE | COMPARES | SPECIAL | LG_OP_COPY,	/* EXTENDED COPY */
	[0x18] = SPECIAL | LG_OP_COPY,				/* COPY */
	[0x39] = SPECIAL | LG_OP_COPY,				/* COMPARE */
	[0x3a] = SPECIAL | LG_OP_COPY,				/* COPY AND VERIFY */
};

/* SBC and ZBC: disks, optical memory, and any type that has no table of its own. */
const u16 lg_block_commands[256] = {
	/* Or Linux would record an empty disk. */
	[0x25] = FREE | READS,					/* READ CAPACITY(10) */

	[0x08] = DATA_READ | READS,				/* READ(6) */
	[0x28] = DATA_READ | READS,				/* READ(10) */
	[0xa8] = DATA_READ | READS,				/* READ(12) */
	[0x88] = DATA_READ | READS,				/* READ(16) */
	[0x3e] = DATA_READ | READS,				/* READ LONG(10) */
	[0x2f] = DATA_READ | COMPARES,				/* VERIFY(10) */
	[0xaf] = DATA_READ | COMPARES,				/* VERIFY(12) */
	[0x8f] = DATA_READ | COMPARES,				/* VERIFY(16) */
	[0x34] = DATA_READ | CONTROLS,				/* PRE-FETCH(10) */
	[0x90] = DATA_READ | CONTROLS,				/* PRE-FETCH(16) */
	[0x01] = DATA_READ | CONTROLS,				/* REZERO UNIT */
	[0x0b] = DATA_READ | CONTROLS,				/* SEEK(6) */
	[0x2b] = DATA_READ | CONTROLS,				/* SEEK(10) */
	[0x37] = ATTR_READ | READS,				/* READ DEFECT DATA(10) */
	[0xb7] = ATTR_READ | READS,				/* READ DEFECT DATA(12) */
	[0x29] = ATTR_READ | READS,				/* READ GENERATION */
	[0x2d] = DATA_READ | READS,				/* READ UPDATED BLOCK */
	[0x38] = DATA_READ | COMPARES,				/* MEDIUM SCAN */
	/* Or Linux would not accept a zoned disk. */
	[0x95] = FREE | READS,					/* ZBC IN */

	[0x0a] = DATA_WRITE | WRITES,				/* WRITE(6) */
	[0x2a] = DATA_WRITE | WRITES,				/* WRITE(10) */
	[0xaa] = DATA_WRITE | WRITES,				/* WRITE(12) */
	[0x8a] = DATA_WRITE | WRITES,				/* WRITE(16) */
	[0x2e] = DATA_WRITE | WRITES,				/* WRITE AND VERIFY(10) */
	[0xae] = DATA_WRITE | WRITES,				/* WRITE AND VERIFY(12) */
	[0x8e] = DATA_WRITE | WRITES,				/* WRITE AND VERIFY(16) */
	[0x41] = DATA_WRITE | WRITES,				/* WRITE SAME(10) */
	[0x93] = DATA_WRITE | WRITES,				/* WRITE SAME(16) */
	[0x9a] = DATA_WRITE | WRITES,				/* WRITE STREAM(16) */
	[0x9c] = DATA_WRITE | WRITES,				/* WRITE ATOMIC(16) */
	[0x3f] = DATA_WRITE | WRITES,				/* WRITE LONG(10) */
	[0x3d] = DATA_WRITE | WRITES,				/* UPDATE BLOCK */
	[0x42] = DATA_WRITE | WRITES,				/* UNMAP */
	[0x2c] = DATA_WRITE,					/* ERASE(10) */
	[0xac] = DATA_WRITE,					/* ERASE(12) */
	[0x94] = DATA_WRITE,					/* ZBC OUT */
	[0x89] = DATA_READ | DATA_WRITE | WRITES,		/* COMPARE AND WRITE */
	[0x8b] = DATA_READ | DATA_WRITE | WRITES,		/* ORWRITE(16) */
	[0x50] = DATA_READ | DATA_WRITE | WRITES,		/* XDWRITE(10) */
	[0x51] = DATA_READ | DATA_WRITE | WRITES,		/* XPWRITE(10) */
	[0x52] = DATA_READ | READS,				/* XDREAD(10) */
	/* A host whose mapping has just become read-only must still be able to unmount. */
	[0x35] = DATA_WRITE | CONTROLS,				/* SYNCHRONIZE CACHE(10) */
	[0x91] = DATA_WRITE | CONTROLS,				/* SYNCHRONIZE CACHE(16) */

	[0x1b] = ATTR_WRITE,					/* START STOP UNIT */
	[0x04] = ALL | WRITES,					/* FORMAT UNIT */
	[0x07] = ALL | WRITES,					/* REASSIGN BLOCKS */
	[0x48] = ALL | WRITES,					/* SANITIZE */
	[0x53] = ALL,						/* XDWRITEREAD(10) */
	[0x85] = ALL,						/* ATA PASS-THROUGH(16) */
	[0xa1] = ALL,						/* ATA PASS-THROUGH(12) */
};

/* SSC: tapes. A reader has to move the tape, as READ itself does. */
static const u16 stream_commands[256] = {
	[0x05] = FREE | READS,					/* READ BLOCK LIMITS */
	[0x44] = ATTR_READ | READS,				/* REPORT DENSITY SUPPORT */

	[0x08] = DATA_READ | READS,				/* READ(6) */
	[0x88] = DATA_READ | READS,				/* READ(16) */
	[0x0f] = DATA_READ | READS,				/* READ REVERSE(6) */
	[0x81] = DATA_READ | READS,				/* READ REVERSE(16) */
	[0x34] = DATA_READ | READS,				/* READ POSITION */
	[0x14] = ALL | LG_OP_DATA_IN,				/* RECOVER BUFFERED DATA */
	[0x13] = DATA_READ | COMPARES,				/* VERIFY(6) */
	[0x8f] = DATA_READ | COMPARES,				/* VERIFY(16) */
	[0x01] = DATA_READ | CONTROLS,				/* REWIND */
	[0x11] = DATA_READ | CONTROLS,				/* SPACE(6) */
	[0x91] = DATA_READ | CONTROLS,				/* SPACE(16) */
	[0x2b] = DATA_READ | CONTROLS,				/* LOCATE(10) */
	[0x92] = DATA_READ | CONTROLS,				/* LOCATE(16) */

	[0x0a] = DATA_WRITE | WRITES,				/* WRITE(6) */
	[0x8a] = DATA_WRITE | WRITES,				/* WRITE(16) */
	[0x10] = DATA_WRITE,					/* WRITE FILEMARKS(6) */
	[0x80] = DATA_WRITE,					/* WRITE FILEMARKS(16) */
	[0x19] = DATA_WRITE,					/* ERASE(6) */
	[0x93] = DATA_WRITE,					/* ERASE(16) */
	[0x82] = DATA_WRITE,					/* ALLOW OVERWRITE */

	[0x1b] = ATTR_WRITE,					/* LOAD UNLOAD */
	[0x04] = ALL,						/* FORMAT MEDIUM */
	[0x0b] = ALL,						/* SET CAPACITY */
};

/* MMC: CD, DVD and BD drives. */
static const u16 multimedia_commands[256] = {
	/* Linux and udev ask these of any drive, to learn whether it has a disc. */
	[0x25] = FREE | READS,					/* READ CAPACITY */
	[0x23] = FREE | READS,					/* READ FORMAT CAPACITIES */
	[0x46] = FREE | READS,					/* GET CONFIGURATION */
	[0x4a] = FREE | READS,					/* GET EVENT STATUS NOTIFICATION */

	[0x08] = DATA_READ | READS,				/* READ(6) */
	[0x28] = DATA_READ | READS,				/* READ(10) */
	[0xa8] = DATA_READ | READS,				/* READ(12) */
	[0xbe] = DATA_READ | READS,				/* READ CD */
	[0xb9] = DATA_READ | READS,				/* READ CD MSF */
	[0x42] = DATA_READ | READS,				/* READ SUB-CHANNEL */
	[0x43] = DATA_READ | READS,				/* READ TOC/PMA/ATIP */
	[0x44] = DATA_READ | READS,				/* READ HEADER */
	[0x51] = DATA_READ | READS,				/* READ DISC INFORMATION */
	[0x52] = DATA_READ | READS,				/* READ TRACK INFORMATION */
	[0xad] = DATA_READ | READS,				/* READ DISC STRUCTURE */
	[0xa4] = DATA_READ | READS,				/* REPORT KEY */
	[0x2f] = DATA_READ | COMPARES,				/* VERIFY(10) */
	[0x2b] = DATA_READ | CONTROLS,				/* SEEK(10) */
	[0xa7] = DATA_READ | CONTROLS,				/* SET READ AHEAD */
	[0xbb] = DATA_READ | CONTROLS,				/* SET CD SPEED */
	[0x45] = DATA_READ | CONTROLS,				/* PLAY AUDIO(10) */
	[0xa5] = DATA_READ | CONTROLS,				/* PLAY AUDIO(12) */
	[0x47] = DATA_READ | CONTROLS,				/* PLAY AUDIO MSF */
	[0x4b] = DATA_READ | CONTROLS,				/* PAUSE/RESUME */
	[0x4e] = DATA_READ | CONTROLS,				/* STOP PLAY/SCAN */
	[0xba] = DATA_READ | CONTROLS,				/* SCAN */
	[0x5c] = ATTR_READ | READS,				/* READ BUFFER CAPACITY */
	[0xac] = ATTR_READ | READS,				/* GET PERFORMANCE */
	[0xbd] = ATTR_READ | READS,				/* MECHANISM STATUS */

	[0x2a] = DATA_WRITE | WRITES,				/* WRITE(10) */
	[0xaa] = DATA_WRITE | WRITES,				/* WRITE(12) */
	[0x2e] = DATA_WRITE | WRITES,				/* WRITE AND VERIFY(10) */
	[0x54] = DATA_WRITE | WRITES,				/* SEND OPC INFORMATION */
	[0x5d] = DATA_WRITE | WRITES,				/* SEND CUE SHEET */
	[0xbf] = DATA_WRITE | WRITES,				/* SEND DISC STRUCTURE */
	[0x2c] = DATA_WRITE,					/* ERASE(10) */
	[0x53] = DATA_WRITE,					/* RESERVE TRACK */
	[0x58] = DATA_WRITE,					/* REPAIR TRACK */
	[0x5b] = DATA_WRITE,					/* CLOSE TRACK/SESSION */
	[0x35] = DATA_WRITE | CONTROLS,				/* SYNCHRONIZE CACHE */

	[0x1b] = ATTR_WRITE,					/* START STOP UNIT */
	[0xa6] = ATTR_WRITE,					/* LOAD/UNLOAD MEDIUM */
	[0xb6] = ATTR_WRITE | WRITES,				/* SET STREAMING */
	[0xa3] = ALL | WRITES,					/* SEND KEY */
	[0x04] = ALL | WRITES,					/* FORMAT UNIT */
	[0xa1] = ALL,						/* BLANK */
};

/* SMC: media changers, whose data is what is in their slots. */
static const u16 changer_commands[256] = {
	[0xb8] = DATA_READ | READS, /* READ ELEMENT STATUS */
	[0xb5] = DATA_READ | READS, /* REQUEST VOLUME ELEMENT ADDRESS */
	[0x44] = ATTR_READ | READS, /* REPORT VOLUME TYPES SUPPORTED */
	[0xa5] = DATA_WRITE, /* MOVE MEDIUM */
	[0xa6] = DATA_WRITE, /* EXCHANGE MEDIUM */
	[0x2b] = DATA_WRITE, /* POSITION TO ELEMENT */
	[0xb6] = DATA_WRITE | WRITES, /* SEND VOLUME TAG */
	[0x07] = ATTR_WRITE, /* INITIALIZE ELEMENT STATUS */
	[0x37] = ATTR_WRITE, /* the same WITH RANGE */
	[0x1b] = ATTR_WRITE, /* OPEN/CLOSE IMPORT/EXPORT ELEMENT */
};

/* Operation codes whose other service actions can destroy data. */
static const struct action {
	const u16 *set;
	u8 opcode;
	u16 action;
	u16 traits;
} actions[] = {
	{ primary_commands, 0xa3, 0x05, ATTR_READ | READS },	/* REPORT IDENTIFYING INFORMATION */
	{ primary_commands, 0xa3, 0x0a, FREE | READS },		/* REPORT TARGET PORT GROUPS */
	{ primary_commands, 0xa3, 0x0b, ATTR_READ | READS },	/* REPORT ALIASES */
	{ primary_commands, 0xa3, 0x0c, FREE | READS | SPECIAL }, /* REPORT SUPPORTED OPCODES */
	{ primary_commands, 0xa3, 0x0d, ATTR_READ | READS },	/* REPORT SUPPORTED TMFS */
	{ primary_commands, 0xa3, 0x0e, ATTR_READ | READS },	/* REPORT PRIORITY */
	{ primary_commands, 0xa3, 0x0f, ATTR_READ | READS },	/* REPORT TIMESTAMP */
	{ primary_commands, 0xa3, 0x10, ATTR_READ | READS },	/* MANAGEMENT PROTOCOL IN */
	{ primary_commands, 0xa4, 0x06, ATTR_WRITE | WRITES },	/* SET IDENTIFYING INFORMATION */
	{ primary_commands, 0xa4, 0x0a, ATTR_WRITE | WRITES },	/* SET TARGET PORT GROUPS */
	{ primary_commands, 0xa4, 0x0b, ATTR_WRITE | WRITES },	/* CHANGE ALIASES */
	{ primary_commands, 0xa4, 0x0e, ATTR_WRITE | WRITES },	/* SET PRIORITY */
	{ primary_commands, 0xa4, 0x0f, ATTR_WRITE | WRITES },	/* SET TIMESTAMP */
	{ primary_commands, 0xab, 0x01, ATTR_READ | READS },	/* READ MEDIA SERIAL NUMBER */

	{ lg_block_commands, 0x9e, 0x10, FREE | READS },	/* READ CAPACITY(16) */
	{ lg_block_commands, 0x9e, 0x11, DATA_READ | READS },	/* READ LONG(16) */
	{ lg_block_commands, 0x9e, 0x12, DATA_READ | READS },	/* GET LBA STATUS */
	{ lg_block_commands, 0x9e, 0x13, ATTR_READ | READS },	/* REPORT REFERRALS */
	{ lg_block_commands, 0x9e, 0x16, ATTR_READ | READS },	/* GET STREAM STATUS */
	{ lg_block_commands, 0x9e, 0x17, ATTR_READ | READS },	/* GET PHYSICAL ELEMENT STATUS */
	{ lg_block_commands, 0x9f, 0x11, DATA_WRITE | WRITES },	/* WRITE LONG(16) */
	{ lg_block_commands, 0x9f, 0x12, DATA_WRITE | WRITES },	/* WRITE SCATTERED(16) */
	{ lg_block_commands, 0x7f, 0x09, DATA_READ | READS },	/* READ(32) */
	{ lg_block_commands, 0x7f, 0x0a, DATA_READ | COMPARES }, /* VERIFY(32) */
	{ lg_block_commands, 0x7f, 0x0b, DATA_WRITE | WRITES },	/* WRITE(32) */
	{ lg_block_commands, 0x7f, 0x0c, DATA_WRITE | WRITES },	/* WRITE AND VERIFY(32) */
	{ lg_block_commands, 0x7f, 0x0d, DATA_WRITE | WRITES },	/* WRITE SAME(32) */
	{ lg_block_commands, 0x7f, 0x0f, DATA_WRITE | WRITES },	/* WRITE ATOMIC(32) */
	{ lg_block_commands, 0x7f, 0x10, DATA_WRITE | WRITES },	/* WRITE STREAM(32) */
	{ lg_block_commands, 0x7f, 0x11, DATA_WRITE | WRITES },	/* WRITE SCATTERED(32) */
	{ lg_block_commands, 0x7f, 0x12, DATA_READ | READS },	/* GET LBA STATUS(32) */

	{ changer_commands, 0x9e, 0x10, DATA_READ | READS },	/* REPORT ELEMENT INFORMATION */
	{ changer_commands, 0x9e, 0x11, DATA_READ | READS },	/* REPORT VOLUME INFORMATION */
};

static const u16 *command_set(u8 type)
{
	switch (type) {
	case TYPE_TAPE:
		return stream_commands;
	case TYPE_ROM:
		return multimedia_commands;
	case TYPE_MEDIUM_CHANGER:
		return changer_commands;
	default:
		return lg_block_commands;
	}
}

static bool applies(const struct action *row, const u16 *set, u8 opcode)
{
	return row->opcode == opcode && (row->set == set || row->set == primary_commands);
}

/**
 * lg_opcode_traits() - look a command up
 * @cdb:	at least 16 bytes
 * @type:	the peripheral device type of the unit that it is for
 *
 * Return: its LG_OP_* bits, of which an unknown command has none.
 */
unsigned int lg_opcode_traits(const u8 *cdb, u8 type)
{
	const u16 *set = command_set(type);
	u16 action, traits = set[cdb[0]] ?: primary_commands[cdb[0]];

	if (likely(traits))
		return traits;

	action = cdb[0] == VARIABLE_LENGTH_CMD ? cdb[8] << 8 | cdb[9] : cdb[1] & LG_ACTION_MASK;
	for (size_t i = 0; i < ARRAY_SIZE(actions); i++)
		if (applies(&actions[i], set, cdb[0]) && actions[i].action == action)
			return actions[i].traits;
	return 0;
}

/**
 * lg_visit_opcodes() - go through the commands that the table knows
 * @type:	the peripheral device type
 * @visit:	called for every operation code, with each of its short service actions and its
 *		listed long ones
 * @data:	for @visit
 *
 * Context: Any context.
 */
void lg_visit_opcodes(u8 type, lg_opcode_visitor *visit, void *data)
{
	const u16 *set = command_set(type);

	for (unsigned int opcode = 0; opcode < ARRAY_SIZE(primary_commands); opcode++) {
		bool is_long = opcode == VARIABLE_LENGTH_CMD;
		u8 cdb[16] = { opcode };
		u8 last = 0;

		for (size_t i = 0; i < ARRAY_SIZE(actions); i++)
			if (applies(&actions[i], set, opcode) && !is_long && !set[opcode])
				last = LG_ACTION_MASK;
		for (; cdb[1] <= last; cdb[1]++)
			visit(data, opcode, cdb[1], lg_opcode_traits(cdb, type));
		for (size_t i = 0; i < ARRAY_SIZE(actions); i++)
			if (applies(&actions[i], set, opcode) && is_long)
				visit(data, opcode, actions[i].action, actions[i].traits);
	}
}
