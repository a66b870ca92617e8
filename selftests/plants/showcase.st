(* SPDX-License-Identifier: GPL-2.0-only OR MIT *)
(* Something of every shape for the web page to show, and over a million values. *)

TYPE
  Mode : (Idle, Mixing, Draining);
  Tank : STRUCT
    level : REAL := 1.5;
    mode : Mode := Draining;
  END_STRUCT;
END_TYPE

PROGRAM Showcase
  VAR
    scans : DINT;
    twin : DINT;
    setpoint : INT := -7;
    divisor : INT := 1;
    quotient : INT;
    label : STRING := '<img src=x id=planted><b>bold</b>';
    essay : STRING[1000];
    pause : TIME := T#1s500ms;
    delay : TON;
    tanks : ARRAY[1..300] OF Tank;
    grid : ARRAY[-1..0, 1..2] OF INT := [1, 2, 3, 4];
    samples : ARRAY[0..999999] OF SINT;
    lamp AT %QX0.1 : BOOL := TRUE;
  END_VAR
  VAR RETAIN
    batches : UINT := 3;
  END_VAR

  scans := scans + 1;
  twin := scans;
  quotient := setpoint / divisor;
END_PROGRAM

CONFIGURATION plant
  RESOURCE cpu ON PLC
    TASK cyclic(INTERVAL := T#10ms, PRIORITY := 1);
    PROGRAM main WITH cyclic : Showcase;
  END_RESOURCE
END_CONFIGURATION
