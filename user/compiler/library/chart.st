// SPDX-License-Identifier: GPL-2.0-only OR MIT
// What a sequential function chart keeps for its steps and actions. See parse/lower.c.

// Calling it starts a cycle.
FUNCTION_BLOCK SFC_STEP
  VAR_OUTPUT X : BOOL; T : TIME; END_VAR
  VAR was_active : BOOL; elapsed : TIME; END_VAR
  was_active := X;
  IF X THEN
    T := T + elapsed;
  END_IF;
END_FUNCTION_BLOCK

// Calling it starts a cycle: the delays of SD, DS and SL run down, and then set or reset it.
FUNCTION_BLOCK SFC_ACTION
  VAR active, stored, set, reset : BOOL; until_set, until_reset, elapsed : TIME; END_VAR
  active := FALSE;
  set := until_set > T#0s AND until_set <= elapsed;
  reset := until_reset > T#0s AND until_reset <= elapsed;
  until_set := MAX(until_set - elapsed, T#0s);
  until_reset := MAX(until_reset - elapsed, T#0s);
END_FUNCTION_BLOCK
