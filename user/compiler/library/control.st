// SPDX-License-Identifier: GPL-2.0-only OR MIT
// The control blocks of the standard's examples, which programs for OpenPLC take for granted.
// Their rates are per second in every dialect.

FUNCTION_BLOCK HYSTERESIS
  VAR_INPUT XIN1, XIN2, EPS : REAL; END_VAR
  VAR_OUTPUT Q : BOOL; END_VAR
  Q := SEL(Q, XIN1 > XIN2 + EPS, NOT (XIN1 < XIN2 - EPS));
END_FUNCTION_BLOCK

FUNCTION_BLOCK INTEGRAL
  VAR_INPUT RUN, R1 : BOOL; XIN, X0 : REAL; CYCLE : TIME; END_VAR
  VAR_OUTPUT Q : BOOL; XOUT : REAL; END_VAR
  VAR_TEMP seconds : REAL; END_VAR
  seconds := LTIME_TO_LREAL(CYCLE) / 1.0E9;
  XOUT := SEL(R1, SEL(RUN, XOUT, XOUT + XIN * seconds), X0);
  Q := NOT R1;
END_FUNCTION_BLOCK

// The slope of the straight line that best fits the last four samples.
FUNCTION_BLOCK DERIVATIVE
  VAR_INPUT RUN : BOOL; XIN : REAL; CYCLE : TIME; END_VAR
  VAR_OUTPUT XOUT : REAL; END_VAR
  VAR ago : ARRAY[1..3] OF REAL; END_VAR
  VAR_TEMP seconds : REAL; END_VAR
  seconds := LTIME_TO_LREAL(CYCLE) / 1.0E9;
  XOUT := SEL(RUN, 0.0, (3.0 * (XIN - ago[3]) + ago[1] - ago[2]) / (10.0 * seconds));
  ago[3] := SEL(RUN, XIN, ago[2]);
  ago[2] := SEL(RUN, XIN, ago[1]);
  ago[1] := XIN;
END_FUNCTION_BLOCK

// TR and TD are in seconds. The error is PV - SP, so KP is negative where more output raises PV.
FUNCTION_BLOCK PID
  VAR_INPUT AUTO : BOOL; PV, SP, X0, KP, TR, TD : REAL; CYCLE : TIME; END_VAR
  VAR_OUTPUT XOUT : REAL; END_VAR
  VAR sum : INTEGRAL; slope : DERIVATIVE; END_VAR
  VAR_TEMP error : REAL; END_VAR
  error := PV - SP;
  sum(AUTO, NOT AUTO, error, TR * (X0 - error), CYCLE);
  slope(AUTO, error, CYCLE);
  XOUT := KP * (error + sum.XOUT / TR + slope.XOUT * TD);
END_FUNCTION_BLOCK

FUNCTION_BLOCK RAMP
  VAR_INPUT RUN : BOOL; X0, X1 : REAL; TR, CYCLE : TIME; END_VAR
  VAR_OUTPUT BUSY : BOOL; XOUT : REAL; END_VAR
  VAR origin : REAL; elapsed : TIME; END_VAR
  BUSY := RUN AND elapsed < TR;
  IF BUSY THEN
    XOUT := origin + (X1 - origin) * (LTIME_TO_LREAL(elapsed) / LTIME_TO_LREAL(TR));
    elapsed := elapsed + CYCLE;
  ELSIF RUN THEN
    XOUT := X1;
  ELSE
    origin := X0;
    XOUT := X0;
    elapsed := T#0s;
  END_IF;
END_FUNCTION_BLOCK
