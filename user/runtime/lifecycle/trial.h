/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What an online change leaves open: the previous program, to which an undo returns, and whether
 * the loaded program is on trial.
 *
 * A program on trial is only staged in the application store, and the previous one stays current
 * there until the trial is confirmed. The trial flag in the retained data says so, and a start-up
 * that finds the flag takes the previous program. Until the trial's deadline, a task whose scan
 * fails parks and waits for the undo, instead of causing a FAULT.
 *
 * Only the main thread calls these functions. The trial holds a reference to the previous program.
 */
#ifndef HF_RUNTIME_LIFECYCLE_TRIAL_H
#define HF_RUNTIME_LIFECYCLE_TRIAL_H

#include "runtime/task/executor.h"
#include "storage/applications.h"

#define HF_TRIAL_GIVEN_UP "the change that was on trial is given up, for the previous program"

struct hf_trial;

/* Returns NULL if memory ran out. The arguments must outlive the result. */
struct hf_trial *hf_trial_new(struct hf_executor *executor, struct hf_app_store *apps);
void hf_trial_free(struct hf_trial *trial);

/* Returns the program that an undo would return to, or NULL. */
struct hf_program *hf_trial_previous(const struct hf_trial *trial);
/* Returns whether the loaded program is on trial. */
bool hf_trial_is_open(const struct hf_trial *trial);
/*
 * Returns when the trial is to be undone. That is HF_FOREVER if none is open or an undo has failed.
 */
int64_t hf_trial_deadline(const struct hf_trial *trial);
/* Returns the program that a start-up would take: the previous one during a trial. */
struct hf_program *hf_trial_confirmed_program(const struct hf_trial *trial);

/* After a load or a change, sets the @previous program, and opens a trial unless @duration is 0. */
void hf_trial_reset(struct hf_trial *trial, struct hf_program *previous, int64_t duration);
/* Before the program on trial is replaced, drops it from the application store. */
void hf_trial_drop_application(struct hf_trial *trial);
/* Makes the program on trial the current one, durably. */
int hf_trial_confirm(struct hf_trial *trial, struct hf_error *error);

/* Returns whether the open trial must be undone now, and if so says @why. */
bool hf_trial_has_failed(const struct hf_trial *trial, struct hf_error *why);
/* Leaves the trial open with no deadline. From then on, a task whose scan fails causes a FAULT. */
void hf_trial_end_protection(struct hf_trial *trial);

/*
 * The next two are for a standby, whose trial is open for as long as its data memory has the flag.
 * The first comes after each load of the primary's program, and the second now and then. Each
 * brings the application store into line, and fails only if that does.
 */
int hf_trial_adopt(struct hf_trial *trial, struct hf_program *previous, struct hf_error *error);
int hf_trial_follow(struct hf_trial *trial, struct hf_error *error);
/* At a takeover, makes an open trial fail at once. */
void hf_trial_take_over(struct hf_trial *trial);

#endif
