(* SPDX-License-Identifier: GPL-2.0-only OR MIT *)
(*
 * A bottle filler. A belt brings one bottle after another under a nozzle, which fills it by flow
 * meter. Where the belt stands and how full the bottle is are retained, so after a power cut the
 * machine neither misses the nozzle nor fills a bottle twice.
 *
 * The belt and the tank are simulated, so it runs with nothing wired up: a bottle a second.
 * With bottle-filler.ini an HMI, or mbpoll, finds it at these Modbus addresses:
 *
 *   coils 0, 1, 2        the belt, the valve and the alarm
 *   coil 8               write 1 to hold the line
 *   coil 9               write 1 to shut off the tank's supply; it soon runs dry
 *   coil 10              write 1 to acknowledge the alarm
 *   register 1024        ml to a bottle; write to change it
 *   registers 1025, 1026 ml in the bottle and in the tank
 *   registers 2048, 2049 bottles filled, as one 32-bit number
 *)

TYPE
  FillerPhase : (Feeding, Filling, Dripping, Starved);
END_TYPE

(* Stands in for the machine: what its encoder and flow meter would count in one scan. *)
FUNCTION_BLOCK SimulatedLine
  VAR_INPUT
    motor : BOOL;
    nozzle : BOOL;
    supply : BOOL;
    dry : BOOL;
  END_VAR
  VAR_OUTPUT
    moved : INT;                      (* mm *)
    flowed : INT;                     (* ml *)
    tank : INT := 2000;               (* ml *)
  END_VAR

  moved := 0;
  flowed := 0;
  IF motor THEN
    moved := 4;
  END_IF;
  IF nozzle AND NOT dry THEN
    flowed := MIN(10, tank);
  END_IF;
  tank := tank - flowed;
  IF supply THEN
    tank := MIN(tank + 6, 2000);
  END_IF;
END_FUNCTION_BLOCK

PROGRAM Filler
  VAR CONSTANT
    PITCH : INT := 120;               (* mm from one bottle to the next *)
    CRATE_SIZE : DINT := 12;
  END_VAR
  VAR
    pause AT %IX0.0 : BOOL;
    acknowledge AT %IX0.1 : BOOL;
    tankDry AT %IX0.2 : BOOL;         (* set it to see the alarm *)
    belt AT %QX0.0 : BOOL;
    valve AT %QX0.1 : BOOL;
    alarm AT %QX0.2 : BOOL;
  END_VAR
  VAR                                 (* the HMI's; Modbus cannot write %I *)
    hold AT %QX1.0 : BOOL;
    shutOff AT %QX1.1 : BOOL;
    clearAlarm AT %QX1.2 : BOOL;
    shownLevel AT %MW1 : INT;
    shownTank AT %MW2 : INT;
    shownBottles AT %MD0 : DINT;
  END_VAR
  VAR RETAIN
    target AT %MW0 : INT := 500;      (* ml in a bottle; the operator's to change *)
  END_VAR
  VAR RETAIN
    phase : FillerPhase := Feeding;
    position : INT;                   (* mm since the last bottle left the nozzle *)
    level : INT;                      (* ml in the bottle under the nozzle *)
    bottles : DINT;
    crates : DINT;
    poured : LINT;                    (* ml, ever *)
  END_VAR
  VAR
    line : SimulatedLine;
    noFlow : TON;
    drip : TON;
    acknowledged : R_TRIG;
  END_VAR

  line(motor := belt, nozzle := valve, supply := NOT shutOff, dry := tankDry);
  position := position + line.moved;
  level := level + line.flowed;
  poured := poured + INT_TO_LINT(line.flowed);

  noFlow(IN := valve AND line.flowed = 0, PT := T#500ms);
  drip(IN := phase = Dripping, PT := T#190ms);
  acknowledged(CLK := acknowledge OR clearAlarm);
  clearAlarm := FALSE;

  CASE phase OF
    Feeding:
      IF position >= PITCH THEN
        phase := Filling;
      END_IF;
    Filling:
      IF level >= target THEN
        phase := Dripping;
      ELSIF noFlow.Q THEN
        phase := Starved;
      END_IF;
    Dripping:
      IF drip.Q THEN
        bottles := bottles + 1;
        IF bottles MOD CRATE_SIZE = 0 THEN
          crates := crates + 1;
        END_IF;
        position := 0;
        level := 0;
        phase := Feeding;
      END_IF;
    Starved:
      IF acknowledged.Q THEN
        phase := Filling;
      END_IF;
  END_CASE;

  belt := phase = Feeding AND NOT (pause OR hold);
  valve := phase = Filling AND level < target AND NOT (pause OR hold);
  alarm := phase = Starved;

  shownLevel := level;
  shownTank := line.tank;
  shownBottles := bottles;
END_PROGRAM

CONFIGURATION bottling
  RESOURCE cpu ON PLC
    TASK cyclic(INTERVAL := T#10ms, PRIORITY := 1);
    PROGRAM main WITH cyclic : Filler;
  END_RESOURCE
END_CONFIGURATION
