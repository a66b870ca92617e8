(* SPDX-License-Identifier: GPL-2.0-only OR MIT *)
(* Retains 160 KiB. Scan n writes n into slot n MOD 8 of every one of 40 rings, 4 KiB apart. *)
TYPE
  Page : STRUCT ring : ARRAY[0..7] OF LINT; rest : ARRAY[1..504] OF LINT; END_STRUCT;
END_TYPE

PROGRAM Pages
  VAR RETAIN n : LINT; page : ARRAY[0..39] OF Page; END_VAR
  VAR i : INT; END_VAR
  n := n + 1;
  FOR i := 0 TO 39 DO
    page[i].ring[n MOD 8] := n;
  END_FOR;
END_PROGRAM

CONFIGURATION plant
  RESOURCE cpu ON PLC
    TASK cyclic(PRIORITY := 1);
    PROGRAM main WITH cyclic : Pages;
  END_RESOURCE
END_CONFIGURATION
