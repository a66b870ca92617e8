(* SPDX-License-Identifier: GPL-2.0-only OR MIT *)
(* Writes its variables in every scan, and notes what it found in them when the scan began. *)
TYPE Drive : STRUCT speed : INT; on : BOOL; END_STRUCT; END_TYPE

PROGRAM Mixer
  VAR CONSTANT most : INT := 9; END_VAR
  VAR (*first*) n, level, found, strays, expected, down : DINT; (*more*) END_VAR
  VAR drive : Drive; table : ARRAY[1..3] OF INT; soak : TON; flags : WORD; END_VAR
  VAR label : STRING[40]; wide : WSTRING[20]; ratio : REAL; idle : INT; END_VAR
  VAR big : ARRAY[1..20000] OF DINT; notes : ARRAY[1..40] OF STRING[250]; END_VAR
  VAR lamp AT %QX0.1 : BOOL; sensor AT %IW0 : INT; END_VAR
  VAR_EXTERNAL shared : DINT; END_VAR
  n := n + 1;
  down := -n;
  found := level;
  IF expected <> 0 AND (level <> expected OR shared <> expected) THEN strays := strays + 1; END_IF;
  level := n;
  shared := n;
  drive.speed := 1;
  drive.on := FALSE;
  table[1] := 1; table[2] := 2; table[3] := 3;
  soak(IN := TRUE, PT := T#1h);
  flags := 16#00F0;
  lamp := FALSE;
END_PROGRAM

PROGRAM Second
  VAR n : DINT; END_VAR
  VAR_EXTERNAL shared : DINT; END_VAR
  n := n + 1;
  shared := -n;
END_PROGRAM

CONFIGURATION plant
  VAR_GLOBAL shared : DINT; END_VAR
  RESOURCE cpu ON PLC
    TASK cyclic(INTERVAL := T#2ms, PRIORITY := 1);
    TASK slow(INTERVAL := T#7ms, PRIORITY := 2);
    PROGRAM main WITH cyclic : Mixer;
    PROGRAM other WITH slow : Second;
  END_RESOURCE
END_CONFIGURATION
