/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LUNGUARD_DOCTOR_DOCTOR_H
#define LUNGUARD_DOCTOR_DOCTOR_H

#include "lunguard/options/options.h"

/* @coordinators are all of them as 'show' has them, or NULL to have that done here. */
enum status doctor_examine(json_object *coordinators, json_object **findings);
/* Return: NULL after the last. */
const char *doctor_check_name(size_t index);

verb_fn local_doctor;

#endif
