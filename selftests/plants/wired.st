(* SPDX-License-Identifier: GPL-2.0-only OR MIT *)
(* A button that lights a lamp and releases a task, pulses of one scan, and a reversing motor. *)
PROGRAM Panel
  VAR_EXTERNAL button : BOOL; END_VAR
  VAR
    lamp AT %QX0.0 : BOOL;
    pulse AT %QX0.1 : BOOL;
    forward AT %QX1.0 : BOOL;
    reverse AT %QX1.1 : BOOL;
    wanted, pulses, quotient : DINT;
    divisor : DINT := 1;
  END_VAR
  lamp := button;
  pulse := NOT pulse AND pulses < wanted;
  IF pulse THEN pulses := pulses + 1; END_IF;
  forward := button;
  reverse := NOT button;
  quotient := 1 / divisor;
END_PROGRAM

PROGRAM Tally
  VAR n : DINT; END_VAR
  n := n + 1;
END_PROGRAM

CONFIGURATION plant
  VAR_GLOBAL button AT %IX0.0 : BOOL; END_VAR
  RESOURCE cpu ON PLC
    TASK cyclic(INTERVAL := T#10ms, PRIORITY := 2);
    TASK pressed(SINGLE := button, PRIORITY := 1);
    PROGRAM main WITH cyclic : Panel;
    PROGRAM presses WITH pressed : Tally;
  END_RESOURCE
END_CONFIGURATION
