// SPDX-License-Identifier: GPL-2.0-only OR MIT
// What is different under --dialect openplc. This file's name chooses the dialect.

FUNCTION Bump : BOOL
  VAR_IN_OUT n : INT; END_VAR
  n := n + 1;
END_FUNCTION

FUNCTION_BLOCK Gated
  VAR_INPUT EN : BOOL; END_VAR
  VAR_OUTPUT ENO : BOOL; runs : INT; END_VAR
  runs := runs + 1;
END_FUNCTION_BLOCK

PROGRAM a_call_that_cannot_matter_is_not_made
  VAR n : INT; x : BOOL; END_VAR
  x := x AND Bump(n);
  x := x OR Bump(n);
END_PROGRAM // n = 1

PROGRAM a_declared_en_is_honoured
  VAR g : Gated; a, b : BOOL; END_VAR
  g(ENO => a); g(EN := FALSE, ENO => b);
END_PROGRAM // g.runs = 1; a = TRUE; b = FALSE

PROGRAM for_ends_one_step_past_its_limit
  VAR i : INT; END_VAR
  FOR i := 1 TO 10 BY 3 DO ; END_FOR;
END_PROGRAM // i = 13

PROGRAM a_real_at_a_word_is_a_plain_variable
  VAR x AT %QW1 : REAL; AT %QW2 : REAL := 2.5; END_VAR
  x := 1.5;
END_PROGRAM // x = 1.5; %QW1 = 0
