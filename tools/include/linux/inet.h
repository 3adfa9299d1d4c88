/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LG_SHIM_INET_H
#define LG_SHIM_INET_H

#include <arpa/inet.h>

#define in4_pton(text, length, bytes, delimiter, end) (inet_pton(AF_INET, text, bytes) == 1)
#define in6_pton(text, length, bytes, delimiter, end) (inet_pton(AF_INET6, text, bytes) == 1)

#endif
