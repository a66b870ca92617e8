/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The scan path, which a task's thread runs. It allocates nothing and touches no file. */
#ifndef HF_RUNTIME_TASK_SCAN_H
#define HF_RUNTIME_TASK_SCAN_H

#include "runtime/task/task.h"

/* Scans until it is to quit or the device stops the task (0), or something fails. */
int hf_scan_loop(struct hf_task *task);

#endif
