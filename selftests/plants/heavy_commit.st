(* SPDX-License-Identifier: GPL-2.0-only OR MIT *)
(* Changes one word in eight of a megabyte, so that most of a scan is its commit. *)
PROGRAM Heavy
  VAR n : LINT; i : DINT; cells : ARRAY[0..131071] OF LINT; END_VAR
  n := n + 1;
  FOR i := 0 TO 131071 BY 8 DO
    cells[i] := n;
  END_FOR;
END_PROGRAM

CONFIGURATION plant
  RESOURCE cpu ON PLC
    TASK cyclic(INTERVAL := T#50ms, PRIORITY := 1);
    PROGRAM main WITH cyclic : Heavy;
  END_RESOURCE
END_CONFIGURATION
