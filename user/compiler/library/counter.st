// SPDX-License-Identifier: GPL-2.0-only OR MIT
// The standard counters, for each integer type; library.c fills in the type and the suffix.
// They count between 0 and PV.

FUNCTION_BLOCK CTU$S
  VAR_INPUT CU, R : BOOL; PV : $T; END_VAR
  VAR_OUTPUT Q : BOOL; CV : $T; END_VAR
  VAR was_up : BOOL; END_VAR
  IF R THEN
    CV := 0;
  ELSIF CU AND NOT was_up AND_THEN CV < PV THEN
    CV := CV + 1;
  END_IF;
  was_up := CU;
  Q := CV >= PV;
END_FUNCTION_BLOCK

FUNCTION_BLOCK CTD$S
  VAR_INPUT CD, LD : BOOL; PV : $T; END_VAR
  VAR_OUTPUT Q : BOOL; CV : $T; END_VAR
  VAR was_down : BOOL; END_VAR
  IF LD THEN
    CV := PV;
  ELSIF CD AND NOT was_down AND_THEN CV > 0 THEN
    CV := CV - 1;
  END_IF;
  was_down := CD;
  Q := CV <= 0;
END_FUNCTION_BLOCK

FUNCTION_BLOCK CTUD$S
  VAR_INPUT CU, CD, R, LD : BOOL; PV : $T; END_VAR
  VAR_OUTPUT QU, QD : BOOL; CV : $T; END_VAR
  VAR was_up, was_down : BOOL; END_VAR
  VAR_TEMP up, down : BOOL; END_VAR
  up := CU AND NOT was_up;
  down := CD AND NOT was_down;
  IF R THEN
    CV := 0;
  ELSIF LD THEN
    CV := PV;
  ELSIF up AND NOT down AND CV < PV THEN
    CV := CV + 1;
  ELSIF down AND NOT up AND CV > 0 THEN
    CV := CV - 1;
  END_IF;
  was_up := CU;
  was_down := CD;
  QU := CV >= PV;
  QD := CV <= 0;
END_FUNCTION_BLOCK
