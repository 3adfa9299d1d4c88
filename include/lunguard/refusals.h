/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LUNGUARD_REFUSALS_H
#define _LUNGUARD_REFUSALS_H

#define LG_SENSE_KEY(sense)	((sense) >> 16)
#define LG_SENSE_ASC(sense)	(((sense) >> 8) & 0xff)
#define LG_SENSE_ASCQ(sense)	((sense) & 0xff)

enum lg_refusal {
	LG_OK,
#define LG_REFUSAL(constant, ...) LG_E_##constant,
#include <lunguard/refusal_table.h>
#undef LG_REFUSAL
	LG_NR_REFUSALS
};

#define LG_FIRST_CBCS_REFUSAL	LG_E_NO_CREDENTIAL
#define LG_FIRST_LOGIN_REFUSAL	LG_E_WRONG_PORT
#define LG_FIRST_LOCAL_REFUSAL	LG_E_SYNTAX

#endif /* _LUNGUARD_REFUSALS_H */
