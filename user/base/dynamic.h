/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Loads a library at run time, so that it is mapped only if the settings need it. Libraries that
 * depend on a TLS library would otherwise take more locked memory than the rest of the daemon.
 *
 * Any thread may call this, but not during a scan, because it reads files. For example:
 *
 *   #define FUNCTIONS(each) each(mosquitto_new) each(mosquitto_destroy)
 *   struct library { FUNCTIONS(HF_DYNAMIC_MEMBER) };
 *   hf_dynamic_load("libmosquitto.so.1", FUNCTIONS(HF_DYNAMIC_NAME), &library, error);
 */
#ifndef HF_BASE_DYNAMIC_H
#define HF_BASE_DYNAMIC_H

#include "base/error.h"

/* NOLINTNEXTLINE(bugprone-macro-parentheses): @name is a declarator */
#define HF_DYNAMIC_MEMBER(name) __typeof__(name) *name;
#define HF_DYNAMIC_NAME(name)	#name "\0"

/*
 * Fills the caller's structure @members with a function pointer for each of @names, which are
 * separated by zero bytes. The library stays loaded until the process ends.
 */
int hf_dynamic_load(const char *soname, const char *names, void *members, struct hf_error *error);

#endif
