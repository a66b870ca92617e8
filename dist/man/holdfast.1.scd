; SPDX-License-Identifier: GPL-2.0-only OR MIT
holdfast(1) "Holdfast"

# NAME

holdfast - compile, simulate and control IEC 61131-3 programs

# SYNOPSIS

*holdfast* _COMMAND_ [_ARGUMENT_]...

# DESCRIPTION

Holdfast is a programmable logic controller in which each scan takes effect
completely or not at all. This tool compiles programs, and sends commands to the
controller, *holdfastd*(8).

_FILE_... stands for source files, and _APP_ for a compiled application file.
Compiling needs a C compiler, but running an _APP_ does not. A _NAME_ is
instance.variable, a global or an address such as %QX0.1, in any letter case.

*holdfast* _COMMAND_ *--help* says which options a command takes.

# COMMANDS

## Without a controller

*check* _FILE_...
	Find the errors in a program.

*build* _FILE_... *-o* _APP_
	Compile a program. If that fails, an existing _APP_ stays as it was.

*sim* _FILE_...|_APP_ *--scans* _N_
	Run a program in simulated time, and print its variables.

*image* check|list|get|export|import _IMAGE_ ...
	Examine the storage of a controller that is not running: its partition, a
	dump of its persistent RAM or, if it ran without the module, its folder.
	Only import modifies the storage.

## Programs

*run* [_FILE_...|_APP_]
	Run the controller in the foreground. With no file, run the stored program.

*load* _FILE_...|_APP_
	Stop, replace the program and start. Retained values carry over by name and
	type.

*change* _FILE_...|_APP_
	Replace the program between two scans. Variables keep their values if their
	names and types still match.

*confirm*
	Keep a change that is on trial.

*undo*
	Go back to the program before the last change.

*start*
	Start the tasks.

*stop*
	Stop the tasks, and switch the outputs off.

*reset*
	Return every variable that is not retained to its initial value.

*switchover*
	Exchange the roles of a hot-standby pair.

## Values

*get* _NAME_...
	Print variables, all from the same commit.

*set* _NAME_ _VALUE_
	Write a variable between two scans.

*force* _NAME_ _VALUE_
	Hold a variable at a value, whoever writes it.

*unforce* _NAME_
	End the forces on a variable and on its parts.

*watch* _NAME_...
	Show variables as they change.

*retained* export|import _FILE_
	Back up the retained values to standard output, or restore them.

*store* put|get|list|rm|format ...
	Keep files in the power-fail store.

## Diagnosis

*status*
	Show the state of the controller and its tasks.

*log*
	Print the controller's events, the oldest first.

*areas*
	Show the areas of the data memory, their instances and free ranges.

*digest*
	Print a digest of the whole data memory, to compare two nodes.

*trace*
	Explain each overrun and missed period. See *holdfast-trace*(1).

*doctor*
	Check the machine, and say how to fix each problem.

*relay*
	Serve a remote *--host* command. The tool starts this itself, through ssh.

# OPTIONS

Options may stand anywhere before a *--*.

*--all*
	For unforce: end every force. No name is given.

*--cold*
	For run, load and reset: discard the retained data.

*--config* _FILE_
	For run: the settings file. See *holdfast.ini*(5).

*--count* _N_
	For trace: end after so many reports.

*--csv*
	For watch: print a row for every scan.

*--device* kernel|soft
	For run: insist on the kernel module, or run without it (soft).

*--dialect* standard|openplc
	Follow the standard's rules or OpenPLC's, where the two differ.

*--dry-run*
	For change: print the plan, and change nothing.

*--duration* _DURATION_
	For trace: end after so long, such as 30s.

*--erase*
	For store format: discard what the store holds.

*--events* _N_
	For trace: the most events in the timeline.

*--force*
	For switchover: make a standby that hears no primary the primary, even if it
	is not in step. Use it only if you are sure that the other node is off.

*-h*, *--help*
	Explain the tool, or one command.

*--host* [_USER_@]_HOST_
	Send the command to the controller on that machine, through *ssh*(1), and
	compile for its architecture.

*--json*
	Print JSON.

*-o*, *--output* _APP_
	For build: the application file to write.

*--persist*
	For force: keep the force through restarts and power cuts.

*--print* _NAME_
	For sim: print this variable at the end, instead of every variable.

*--priority*
	For store put: finish the write even if the power fails.

*--retained*
	For get: print every retained variable. No names are given.

*--scans* _N_
	For sim and watch: end after so many scans.

*--set* _NAME_=_VALUE_[@_SCAN_]
	For sim: write the value once, before that scan. The default is scan 0.

*--state* _DIR_
	The controller's folder.

*--stopped*
	For run: wait for *holdfast start* before starting the tasks.

*--target* _TRIPLET_
	For build: compile for a board, such as aarch64-linux-gnu.

*--task* _NAME_
	For watch: the task whose scans count.

*--timeline* _FILE_
	For trace: write a timeline that Perfetto opens.

*--trial* _DURATION_
	For change: undo the change unless it is confirmed in time.

*--version*
	Print the release.

*--watchdog* _DURATION_
	For sim: the CPU time that a scan may take.

# EXIT STATUS

The status is 0 on success, 1 if the command was refused or failed, and 2 for
wrong usage.

# ENVIRONMENT

*HOLDFAST_STATE*
	The controller's folder, unless *--state* names it.

*HOLDFAST_CC*
	The C compiler.

*HOLDFAST_SSH*, *HOLDFAST_REMOTE*
	For *--host*: the commands that replace ssh on this machine, and holdfast on
	the remote one.

# FILES

_/var/lib/holdfast_
	The folder of the service's controller. The tool uses it for root, and for a
	user who has no controller's folder of their own.

_~/.local/state/holdfast_
	The folder of a user's own controller. *XDG_STATE_HOME* moves it.

# EXAMPLES

```
cd @DOCDIR@/examples
holdfast sim bottle-filler.st --scans 1000 --print main.bottles
holdfast --host ops@press3 load bottle-filler.st
```

# SEE ALSO

*holdfastd*(8), *holdfast.ini*(5), and the manual:

```
@DOCDIR@/docs/README.md
```
