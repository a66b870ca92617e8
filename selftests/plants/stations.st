(* SPDX-License-Identifier: GPL-2.0-only OR MIT *)
(* Two instances in one task, either of which can be told to take its time, in one of three ways. *)
FUNCTION_BLOCK Spinner
  VAR_INPUT spin : BOOL; END_VAR
  VAR turns : DINT; END_VAR
  WHILE spin DO
    turns := turns + 1;
  END_WHILE;
END_FUNCTION_BLOCK

PROGRAM Station
  VAR
    rounds, once, pages, i : DINT;
    noise : UDINT;
    spin : BOOL;
    spinner : Spinner;
    cells : ARRAY[0..1999, 0..511] OF LINT;
  END_VAR
  FOR i := 1 TO rounds + once DO
    noise := noise * noise + 1013904223;
  END_FOR;
  FOR i := 0 TO pages - 1 DO
    cells[i, 0] := cells[i, 0] + 1;
  END_FOR;
  once := 0;
  pages := 0;
  spinner(spin := spin);
END_PROGRAM

CONFIGURATION plant
  RESOURCE cpu ON PLC
    TASK cyclic(INTERVAL := T#10ms, PRIORITY := 1);
    PROGRAM filler WITH cyclic : Station;
    PROGRAM capper WITH cyclic : Station;
  END_RESOURCE
END_CONFIGURATION
