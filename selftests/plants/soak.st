(* SPDX-License-Identifier: GPL-2.0-only OR MIT *)
(*
 * Three tasks for the soak. Each counts at the start of its scan and again at the end, in retained
 * globals that are pages apart, and counts in "wrong" whenever it sees a task's two counts differ.
 * The Modbus server shows the counts in %ML, and the remote device gets them from %QL.
 *)
FUNCTION Torn : LINT
  VAR_EXTERNAL marks : ARRAY[0..5, 0..511] OF LINT; END_VAR
  Torn := BOOL_TO_LINT(marks[0, 0] <> marks[3, 0] OR marks[1, 0] <> marks[4, 0]
                       OR marks[2, 0] <> marks[5, 0]);
END_FUNCTION

PROGRAM Quick
  VAR_EXTERNAL marks : ARRAY[0..5, 0..511] OF LINT; END_VAR
  VAR RETAIN
    first AT %ML0 : LINT; last AT %ML3 : LINT; wrong AT %ML6 : LINT;
    (* Two for each client, which writes the same number to both halves. *)
    a0 AT %ML9 : LINT; a1 AT %ML10 : LINT; b0 AT %ML11 : LINT; b1 AT %ML12 : LINT;
    c0 AT %ML13 : LINT; c1 AT %ML14 : LINT;
    order : LINT;
  END_VAR
  VAR
    (* more *)
    qFirst AT %QL0 : LINT; qLast AT %QL3 : LINT; qWrong AT %QL6 : LINT;
    edition AT %QL9 : LINT; valve AT %QL10 : LINT; echo AT %QL11 : LINT;
  END_VAR
  wrong := wrong + Torn() + BOOL_TO_LINT(first <> marks[0, 0]);
  first := first + 1; qFirst := first; marks[0, 0] := first;
  IF (a0 + a1 + b0 + b1 + c0 + c1) MOD 16#1_0000_0001 <> 0 THEN wrong := wrong + 1; END_IF;
  edition := 1; valve := 0; echo := order; qWrong := wrong;
  last := last + 1; qLast := last; marks[3, 0] := last;
END_PROGRAM

PROGRAM Steady
  VAR_EXTERNAL marks : ARRAY[0..5, 0..511] OF LINT; END_VAR
  VAR RETAIN first AT %ML1 : LINT; last AT %ML4 : LINT; wrong AT %ML7 : LINT; END_VAR
  VAR
    trail : ARRAY[0..4095] OF LINT;
    qFirst AT %QL1 : LINT; qLast AT %QL4 : LINT; qWrong AT %QL7 : LINT;
  END_VAR
  wrong := wrong + Torn() + BOOL_TO_LINT(first <> marks[1, 0]);
  first := first + 1; qFirst := first; marks[1, 0] := first;
  trail[first * 67 MOD 4096] := marks[0, 0];
  qWrong := wrong;
  last := last + 1; qLast := last; marks[4, 0] := last;
END_PROGRAM

PROGRAM Tardy
  VAR_EXTERNAL marks : ARRAY[0..5, 0..511] OF LINT; END_VAR
  VAR RETAIN first AT %ML2 : LINT; last AT %ML5 : LINT; wrong AT %ML8 : LINT; END_VAR
  VAR
    rounds, i : DINT; noise : ULINT;
    qFirst AT %QL2 : LINT; qLast AT %QL5 : LINT; qWrong AT %QL8 : LINT;
  END_VAR
  wrong := wrong + Torn() + BOOL_TO_LINT(first <> marks[2, 0]);
  first := first + 1; qFirst := first; marks[2, 0] := first;
  (* Time for a stall to strike with half of the work done. *)
  FOR i := 1 TO rounds DO noise := noise * 6364136223846793005 + 1; END_FOR;
  qWrong := wrong;
  last := last + 1; qLast := last; marks[5, 0] := last;
END_PROGRAM

CONFIGURATION plant
  VAR_GLOBAL RETAIN marks : ARRAY[0..5, 0..511] OF LINT; END_VAR
  RESOURCE cpu ON PLC
    TASK fast(INTERVAL := T#10ms, PRIORITY := 1);
    TASK middle(INTERVAL := T#23ms, PRIORITY := 2);
    TASK slow(INTERVAL := T#37ms, PRIORITY := 3);
    PROGRAM main WITH fast : Quick;
    PROGRAM second WITH middle : Steady;
    PROGRAM third WITH slow : Tardy;
  END_RESOURCE
END_CONFIGURATION
