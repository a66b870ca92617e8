(* SPDX-License-Identifier: GPL-2.0-only OR MIT *)
(* A variable of each kind, and counters that agree in every commit. *)
TYPE
  Mode : (Idle, Filling);
  Motor : STRUCT running : BOOL; speed : REAL; tag : STRING[8]; END_STRUCT;
END_TYPE

PROGRAM Telemetry
  VAR
    first : DINT;
    bulk : ARRAY[1..4000] OF DINT;
    last, i, share : DINT;
    divisor : DINT := 1;
    flag : BOOL := TRUE;
    count : INT := -5;
    huge : ULINT := 18446744073709551615;
    level : REAL := 0.1;
    exact : LREAL := 0.30000000000000004;
    span : TIME := T#1s500ms;
    day : DATE := D#2024-02-29;
    moment : DT := DT#2024-02-29-12:30:00;
    noon : TOD := TOD#12:00:00;
    label : STRING[20] := 'a "b" $$';
    wide : WSTRING[8] := "Füller";
    phase : Mode := Filling;
    pump : Motor := (speed := 2.5, tag := 'P1');
    grid : ARRAY[1..2, 0..2] OF INT := [1, 2, 3, 4, 5, 6];
    secret : INT := 7;
    vast : ARRAY[1..20000] OF DINT;
  END_VAR
  first := first + 1;
  FOR i := 1 TO 4000 DO
    bulk[i] := 1000000000 + first;
  END_FOR;
  share := first / divisor;
  last := last + 1;
END_PROGRAM

CONFIGURATION plant
  RESOURCE cpu ON PLC
    TASK cyclic(INTERVAL := T#5ms, PRIORITY := 1);
    PROGRAM main WITH cyclic : Telemetry;
  END_RESOURCE
END_CONFIGURATION
