// SPDX-License-Identifier: GPL-2.0-only OR MIT
// The standard timers. The call that starts one never also ends it, even if PT is zero.

FUNCTION_BLOCK TON
  VAR_INPUT IN : BOOL; PT : TIME; END_VAR
  VAR_OUTPUT Q : BOOL; ET : TIME; END_VAR
  VAR timing : BOOL; started : TIME; END_VAR
  IF NOT IN THEN
    timing := FALSE;
    Q := FALSE;
    ET := T#0s;
  ELSIF NOT timing THEN
    timing := TRUE;
    started := TIME();
  ELSIF NOT Q THEN
    Q := TIME() - started >= PT;
    ET := MIN(TIME() - started, PT);
  END_IF;
END_FUNCTION_BLOCK

FUNCTION_BLOCK TOF
  VAR_INPUT IN : BOOL; PT : TIME; END_VAR
  VAR_OUTPUT Q : BOOL; ET : TIME; END_VAR
  VAR timing : BOOL; started : TIME; END_VAR
  IF IN THEN
    timing := FALSE;
    Q := TRUE;
    ET := T#0s;
  ELSIF Q AND timing THEN
    Q := TIME() - started < PT;
    ET := MIN(TIME() - started, PT);
  ELSIF Q THEN
    timing := TRUE;
    started := TIME();
  END_IF;
END_FUNCTION_BLOCK

FUNCTION_BLOCK TP
  VAR_INPUT IN : BOOL; PT : TIME; END_VAR
  VAR_OUTPUT Q : BOOL; ET : TIME; END_VAR
  VAR was_high : BOOL; started : TIME; END_VAR
  IF Q THEN
    Q := TIME() - started < PT;
    ET := MIN(TIME() - started, PT);
  ELSIF IN AND NOT was_high THEN
    Q := TRUE;
    started := TIME();
  END_IF;
  IF NOT (Q OR IN) THEN
    ET := T#0s;
  END_IF;
  was_high := IN;
END_FUNCTION_BLOCK

// A clock that runs from PDT, from when IN rises. While IN is FALSE it shows the controller's date.
FUNCTION_BLOCK RTC
  VAR_INPUT IN : BOOL; PDT : DT; END_VAR
  VAR_OUTPUT Q : BOOL; CDT : DT; END_VAR
  VAR ahead : TIME; END_VAR
  IF IN AND NOT Q THEN
    ahead := PDT - CURRENT_DT();
  END_IF;
  Q := IN;
  CDT := CURRENT_DT() + SEL(IN, T#0s, ahead);
END_FUNCTION_BLOCK
