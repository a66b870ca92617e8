// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Runs the checker over a unit: the declarations, the bodies, the configuration and the calls. */
#include "compiler/check/checker.h"

static void check_declarations(struct unit *u, struct pou *pou)
{
	for_each(v, pou->variables)
		hf_check_variable(u, v);
}

static void check_body(struct unit *u, struct pou *pou)
{
	struct checker c = { .u = u, .pou = pou };

	hf_check_labels(&c, &pou->body);
	hf_check_block(&c, &pou->body);
}

void hf_st_check(struct unit *u)
{
	hf_check_default_instance(u);
	for_each(pou, u->pous)
		check_declarations(u, pou);
	for_each(pou, u->pous)
		check_body(u, pou);
	hf_check_configuration(u);
	hf_check_calls(u);
	if (!u->errors)
		hf_check_roots(u);
}
