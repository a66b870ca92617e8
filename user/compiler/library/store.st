// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Blocks that read and write the store. They only leave a message in their own memory, which the
// controller finds once the scan is committed, and answers between two scans.

// The same as struct hf_store_message. Applications hold it, so a new layout needs a new name.
// It is a block because the members of a structure would be hidden, here in the library.
FUNCTION_BLOCK STORE_MESSAGE
  VAR_INPUT
    asked, answered, error_id, length : UDINT;
    data : POINTER TO BYTE;
    size : UDINT;
    writes, urgent : BOOL;
    name : STRING[96];
  END_VAR
END_FUNCTION_BLOCK

// What the two blocks have in common. A name has room for one byte too many, so that one that is
// too long is refused, and not cut to another object's.
FUNCTION_BLOCK STORE_EXCHANGE
  VAR_INPUT
    EXECUTE : BOOL; NAME : STRING[96]; DATA : POINTER TO BYTE; SIZE : UDINT; WRITES, URGENT : BOOL;
  END_VAR
  VAR_OUTPUT BUSY, DONE : BOOL; ERROR_ID, LENGTH : UDINT; END_VAR
  VAR was_high : BOOL; END_VAR
  // No request outlives the memory that it points into, even in a retained instance.
  VAR NON_RETAIN message : STORE_MESSAGE; END_VAR
  IF NOT BUSY THEN
    IF NOT (EXECUTE AND was_high) THEN
      DONE := FALSE;
      ERROR_ID := 0;
    END_IF;
    IF EXECUTE AND NOT was_high THEN
      BUSY := TRUE;
      LENGTH := 0;
      message.asked := MAX(message.asked + 1, 1);
      message.answered := 0;
      message.data := DATA;
      message.size := SIZE;
      message.writes := WRITES;
      message.urgent := URGENT;
      message.name := NAME;
    END_IF;
  ELSIF message.asked = 0 THEN
    BUSY := FALSE;
    ERROR_ID := 6; // interrupted
  ELSIF message.answered = message.asked THEN
    BUSY := FALSE;
    DONE := message.error_id = 0;
    ERROR_ID := message.error_id;
    LENGTH := message.length;
  END_IF;
  was_high := EXECUTE;
  // The controller follows the pointer for the task, which must reach as far as if it did so itself.
  IF FALSE THEN
    LENGTH := BYTE_TO_UDINT(DATA^);
  END_IF;
END_FUNCTION_BLOCK

FUNCTION_BLOCK STORE_WRITE
  VAR_INPUT
    EXECUTE : BOOL; NAME : STRING[96]; DATA : POINTER TO BYTE; SIZE : UDINT; PRIORITY : BOOL;
  END_VAR
  VAR_OUTPUT BUSY, DONE, ERROR : BOOL; ERROR_ID : UINT; END_VAR
  VAR exchange : STORE_EXCHANGE; END_VAR
  exchange(EXECUTE := EXECUTE, NAME := NAME, DATA := DATA, SIZE := SIZE, WRITES := TRUE,
           URGENT := PRIORITY, BUSY => BUSY, DONE => DONE);
  ERROR_ID := UDINT_TO_UINT(exchange.ERROR_ID);
  ERROR := ERROR_ID <> 0;
END_FUNCTION_BLOCK

FUNCTION_BLOCK STORE_READ
  VAR_INPUT EXECUTE : BOOL; NAME : STRING[96]; DATA : POINTER TO BYTE; SIZE : UDINT; END_VAR
  VAR_OUTPUT BUSY, DONE, ERROR : BOOL; ERROR_ID : UINT; LENGTH : UDINT; END_VAR
  VAR exchange : STORE_EXCHANGE; END_VAR
  exchange(EXECUTE := EXECUTE, NAME := NAME, DATA := DATA, SIZE := SIZE, WRITES := FALSE,
           BUSY => BUSY, DONE => DONE, LENGTH => LENGTH);
  ERROR_ID := UDINT_TO_UINT(exchange.ERROR_ID);
  ERROR := ERROR_ID <> 0;
END_FUNCTION_BLOCK
