/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The forces that are in effect, and the stored copy of the persistent ones.
 *
 * Three kinds of writer apply the forces to what they write: the tasks, the main thread and the
 * input drivers. All three are locked out while one set of forces replaces another, in one commit
 * that has both the new values and the table which names them.
 *
 * Only the main thread calls these functions. What they return is valid until the forces change.
 */
#ifndef HF_RUNTIME_FORCE_FORCES_H
#define HF_RUNTIME_FORCE_FORCES_H

#include "runtime/task/executor.h"
#include "storage/log.h"

struct hf_forces;

/* Returns NULL if memory ran out. The arguments must outlive the result. */
struct hf_forces *hf_forces_new(struct hf_executor *executor, struct hf_storage *storage,
				struct hf_log *log);
void hf_forces_free(struct hf_forces *forces);

/* Returns an array of objects with a "name", a "value" and "persistent", or NULL for none. */
json_t *hf_forces_list(const struct hf_forces *forces);
/* Each returns the name of a force on any part of the variable or the assignment, or NULL. */
const char *hf_forces_on(const struct hf_forces *forces, const struct hf_variable *variable);
const char *hf_forces_on_write(const struct hf_forces *forces,
			       const struct hf_assignment *assignment);

/* Forces the variable @name of the loaded program, in place of any earlier force on it. */
int hf_forces_add(struct hf_forces *forces, const char *name, const char *value, bool persistent,
		  struct hf_report *report, struct hf_error *error);
/* Ends the forces on @name and its parts. For NULL it ends all, even with no program loaded. */
int hf_forces_remove(struct hf_forces *forces, const char *name, struct hf_error *error);
/* Stores the persistent forces unless the store has them already. A failure is a warning. */
void hf_forces_save(struct hf_forces *forces, struct hf_report *report);

/*
 * A load or an online change first prepares the forces for its program, dropping those that do not
 * fit. It activates them if the device takes the program. It must always call the finish function,
 * after a failure too.
 *
 * For a load, the persistent forces, or none if @cold, are put into the initial @memory, and the
 * inputs heed them from then on. The result is -EUCLEAN if the stored forces cannot be used.
 */
int hf_forces_prepare_load(struct hf_forces *forces, const struct hf_program *program, bool cold,
			   uint8_t *memory, struct hf_error *error);
void hf_forces_finish_load(struct hf_forces *forces, bool loaded, struct hf_report *report);

/* For a change, *@overlay is what the switch must write, or NULL if there are no forces. */
int hf_forces_prepare_change(struct hf_forces *forces, const struct hf_program *program,
			     const struct hf_overlay **overlay, struct hf_error *error);
/* The caller holds every scan lock and the inputs' lock, and has committed that overlay. */
void hf_forces_activate(struct hf_forces *forces);
/* Tells @report, unless that is NULL, of the forces that were dropped or would be. */
void hf_forces_finish_change(struct hf_forces *forces, bool changed, struct hf_report *report);

/* On a standby that has loaded the primary's program, ends the forces of the previous one. */
void hf_forces_clear(struct hf_forces *forces);
/*
 * On a standby, takes the forces from the table in the data memory if that has changed, and stores
 * the persistent ones. The result is -EUCLEAN if the table is damaged, and the forces then stay.
 */
int hf_forces_follow(struct hf_forces *forces, struct hf_error *error);

#endif
