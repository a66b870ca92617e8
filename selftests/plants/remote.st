(* SPDX-License-Identifier: GPL-2.0-only OR MIT *)
(* A plant whose inputs and outputs are on Modbus devices. *)
PROGRAM Cycle
VAR
    level AT %IW100 : UINT;
    wide AT %ID100 : UDINT;
    healthy AT %IX100.0 : BOOL;
    scans AT %QW100 : UINT;
    twin AT %QD100 : UDINT;
    poison AT %QW101 : UINT;
    firstLevel, torn, zeroWhileHealthy : UINT;
    started : BOOL;
    divisor : UINT := 1;
    scribble : BOOL;
    scribbles : UINT;
END_VAR
    IF NOT started THEN
        firstLevel := level;
        started := TRUE;
    END_IF;
    IF wide / 65536 <> wide MOD 65536 THEN
        torn := torn + 1;
    END_IF;
    IF healthy AND level = 0 THEN
        zeroWhileHealthy := zeroWhileHealthy + 1;
    END_IF;
    IF scribble THEN
        level := 9999;
        scribbles := scribbles + 1;
        scribble := FALSE;
    END_IF;
    scans := scans + 1;
    twin := UINT_TO_UDINT(scans) * 65537;
    poison := 666;
    poison := 5 / divisor;
END_PROGRAM

PROGRAM Count
VAR
    edges : UINT;
END_VAR
    edges := edges + 1;
END_PROGRAM

CONFIGURATION Plant
    VAR_GLOBAL
        button AT %IX101.0 : BOOL;
    END_VAR
    RESOURCE Cpu ON PLC
        TASK cyclic(INTERVAL := T#10ms, PRIORITY := 1);
        TASK event(SINGLE := button, PRIORITY := 0);
        PROGRAM main WITH cyclic : Cycle;
        PROGRAM presses WITH event : Count;
    END_RESOURCE
END_CONFIGURATION
