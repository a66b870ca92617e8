// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Two resources, every kind of task, connections, VAR_CONFIG and retained data.

TYPE Recipe : STRUCT speed : INT := 5; name : STRING(7); END_STRUCT; END_TYPE

FUNCTION_BLOCK Valve
  VAR coil AT %Q* : BOOL; END_VAR
  VAR RETAIN strokes : INT; END_VAR
  VAR limit : INT := 100; END_VAR
  coil := strokes < limit;
  strokes := strokes + 1;
END_FUNCTION_BLOCK

PROGRAM Filler
  VAR_INPUT rate : INT; END_VAR
  VAR_OUTPUT level : INT; END_VAR
  VAR a : BOOL; END_VAR
  VAR RETAIN fills : SINT; END_VAR
  VAR NON_RETAIN b : BOOL; END_VAR
  VAR inlet : Valve; lamp AT %QX1.0 : BOOL; END_VAR
  VAR RETAIN last : BOOL; END_VAR
  level := level + rate;
  inlet();
  full := level > 20;
  flags.0 := TRUE;
END_PROGRAM

PROGRAM Counter
  VAR n : INT; END_VAR
  n := n + Speed();
END_PROGRAM

PROGRAM Peeker
  VAR p : POINTER TO INT; n : INT; END_VAR
  IF p <> 0 THEN n := p^; END_IF;
  mode := 1; mode.1 := TRUE;
END_PROGRAM

FUNCTION Speed : INT
  Speed := recipe.speed;
END_FUNCTION

FUNCTION NeverCalled : DWORD
  NeverCalled := ADR(exposed);
END_FUNCTION

CONFIGURATION plant
  VAR_GLOBAL full : BOOL; shown, exposed : INT; flags, mode : BYTE; END_VAR
  VAR_GLOBAL RETAIN recipe : Recipe; END_VAR
  VAR_GLOBAL CONSTANT period : TIME := T#10ms; END_VAR
  RESOURCE line ON PLC
    TASK fast(INTERVAL := period, PRIORITY := 0);
    TASK slow(INTERVAL := 3 * period, PRIORITY := 2);
    PROGRAM filler WITH fast : Filler(rate := 4, level => shown);
    PROGRAM RETAIN thirds WITH slow : Counter;
  END_RESOURCE
  RESOURCE spare ON PLC
    TASK alarm(SINGLE := full, PRIORITY := 1);
    PROGRAM once WITH alarm : Counter;
    PROGRAM idle : Peeker;
  END_RESOURCE
  VAR_CONFIG
    line.filler.inlet.coil AT %QX0.4 : BOOL;
    line.filler.inlet.limit : INT := 20;
    spare.once.n : INT := 100;
  END_VAR
END_CONFIGURATION
