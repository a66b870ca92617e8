/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Lets the main loop end a trial. The commands of online change are in runtime/controller.h. Only
 * the main thread calls either.
 */
#ifndef HF_RUNTIME_CHANGE_CHANGE_H
#define HF_RUNTIME_CHANGE_CHANGE_H

#include "base/loop.h"

/* Undoes a trial whose time is up or whose code has failed. Its context is the controller. */
hf_source_handler hf_controller_poll_trial;

#endif
