/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The controller's forces. Three kinds of writer lay them over what they write: the tasks, the main
 * thread and the input drivers. All three are held while one set replaces another, in a commit that
 * has the new values and the table which names them.
 */
#ifndef HF_RUNTIME_FORCE_FORCES_H
#define HF_RUNTIME_FORCE_FORCES_H

#include "runtime/controller.h"

/*
 * Makes the forces those of the table in the data memory, and stores the persistent ones. For a
 * memory that came from elsewhere; the program must be the one that it belongs to. Forces that do
 * not fit are logged and dropped. -EUCLEAN if the table is damaged, and then nothing has changed.
 */
int hf_forces_adopt(struct hf_controller *controller, struct hf_error *error);

/* Commits @forces, between the scans of all tasks. Like the next, it takes its own reference. */
int hf_forces_commit(struct hf_controller *controller, struct hf_forces *forces,
		     struct hf_error *error);
/* For a caller that has made that commit itself, and holds every task and the inputs. */
void hf_forces_take(struct hf_controller *controller, struct hf_forces *forces);

/* Logs what @forces has dropped, and tells the user. */
void hf_forces_tell(struct hf_controller *controller, const struct hf_forces *forces,
		    struct hf_report *report);

/*
 * For a load: puts the persistent forces, or none if @cold, into @program's initial @memory. The
 * caller drops *@forces. -EUCLEAN if the stored ones cannot be used.
 */
int hf_forces_plant(struct hf_controller *controller, const struct hf_program *program, bool cold,
		    uint8_t *memory, struct hf_forces **forces, struct hf_error *error);
/* Has the inputs that arrive from now on heed @forces, which must outlive that. */
void hf_forces_cover_inputs(struct hf_controller *controller, const struct hf_forces *forces);
/* Once the device has that memory. */
void hf_forces_loaded(struct hf_controller *controller, struct hf_forces *forces,
		      struct hf_report *report);

/* force_store.c. The caller drops *@list. */
int hf_forces_fetch(struct hf_controller *controller, json_t **list, struct hf_error *error);
/* Makes the persistent ones of @list, which may be NULL, the stored ones, and waits for that. */
int hf_forces_store(struct hf_controller *controller, const json_t *list, struct hf_error *error);
/* The same for those in effect. A failure is a warning. */
void hf_forces_keep(struct hf_controller *controller, struct hf_report *report);
/* What is stored is no longer known, as after a format. */
void hf_forces_forget_stored(struct hf_controller *controller);

#endif
