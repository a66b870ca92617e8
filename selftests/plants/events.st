(* SPDX-License-Identifier: GPL-2.0-only OR MIT *)
(* A cyclic task that raises a trigger a given number of times, and two tasks that count it. *)
PROGRAM Ringer
  VAR_EXTERNAL bell : BOOL; END_VAR
  VAR wanted, rung : DINT; END_VAR
  bell := NOT bell AND rung < wanted;
  IF bell THEN rung := rung + 1; END_IF;
END_PROGRAM

PROGRAM Tally
  VAR n : DINT; END_VAR
  n := n + 1;
END_PROGRAM

CONFIGURATION plant
  VAR_GLOBAL bell, button : BOOL; END_VAR
  RESOURCE cpu ON PLC
    TASK cyclic(INTERVAL := T#5ms, PRIORITY := 2);
    TASK rang(SINGLE := bell, PRIORITY := 1);
    TASK pressed(SINGLE := button, PRIORITY := 1);
    TASK idle(PRIORITY := 3);
    PROGRAM ringer WITH cyclic : Ringer;
    PROGRAM bells WITH rang : Tally;
    PROGRAM presses WITH pressed : Tally;
    PROGRAM turns WITH idle : Tally;
  END_RESOURCE
END_CONFIGURATION
