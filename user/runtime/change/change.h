/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Online change, for the main loop. runtime/controller.h declares its commands. */
#ifndef HF_RUNTIME_CHANGE_CHANGE_H
#define HF_RUNTIME_CHANGE_CHANGE_H

#include "base/loop.h"

/* Undoes a trial whose time is up or whose code has failed. Its context is the controller. */
hf_source_handler hf_controller_poll_trial;

#endif
