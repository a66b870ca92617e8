/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Libraries that are loaded only if the settings call for them. Those that bring TLS along would
 * otherwise take more locked memory than all the rest of the daemon.
 *
 *	#define FUNCTIONS(each) each(mosquitto_new) each(mosquitto_destroy)
 *	struct library { FUNCTIONS(HF_DYNAMIC_MEMBER) };
 *	hf_dynamic_load("libmosquitto.so.1", FUNCTIONS(HF_DYNAMIC_NAME), &library, error);
 */
#ifndef HF_BASE_DYNAMIC_H
#define HF_BASE_DYNAMIC_H

#include "base/error.h"

/* NOLINTNEXTLINE(bugprone-macro-parentheses): @name is a declarator */
#define HF_DYNAMIC_MEMBER(name) __typeof__(name) *name;
#define HF_DYNAMIC_NAME(name)	#name "\0"

/* Fills @members with a pointer for each of @names. The library stays loaded. */
int hf_dynamic_load(const char *soname, const char *names, void *members, struct hf_error *error);

#endif
