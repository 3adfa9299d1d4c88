/* SPDX-License-Identifier: GPL-2.0 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM lunguard

#if !defined(_LG_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define _LG_TRACE_H

#include <linux/tracepoint.h>

/* Not __string(), whose way of assigning differs between kernels. */
DECLARE_EVENT_CLASS(lunguard_event,
		    TP_PROTO(const char *coordinator, const char *text),
		    TP_ARGS(coordinator, text),
		    TP_STRUCT__entry(__dynamic_array(char, coordinator, strlen(coordinator) + 1)
				     __dynamic_array(char, text, strlen(text) + 1)),
		    TP_fast_assign(memcpy(__get_str(coordinator), coordinator,
					  __get_dynamic_array_len(coordinator));
				   memcpy(__get_str(text), text, __get_dynamic_array_len(text));),
		    TP_printk("coordinator=%s %s", __get_str(coordinator), __get_str(text))
);

DEFINE_EVENT(lunguard_event, lunguard_policy,
	     TP_PROTO(const char *coordinator, const char *text), TP_ARGS(coordinator, text));
DEFINE_EVENT(lunguard_event, lunguard_key,
	     TP_PROTO(const char *coordinator, const char *text), TP_ARGS(coordinator, text));
DEFINE_EVENT(lunguard_event, lunguard_credential,
	     TP_PROTO(const char *coordinator, const char *text), TP_ARGS(coordinator, text));
DEFINE_EVENT(lunguard_event, lunguard_refusal,
	     TP_PROTO(const char *coordinator, const char *text), TP_ARGS(coordinator, text));

#endif /* _LG_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
