; SPDX-License-Identifier: GPL-2.0-only OR MIT
holdfast.ini(5) "Holdfast"

# NAME

holdfast.ini - the settings of a Holdfast controller

# SYNOPSIS

_@SETTINGS@_

# DESCRIPTION

*holdfastd*(8) reads this INI file as it starts. Every key is optional. An
unknown key or section, a key set twice and a value out of range are errors that
name the line.

A comment starts with ; or #. A duration needs its unit, as in 250us or 1m30s,
and a size may have one, as in 64KiB. A relative path starts from the file's
folder. The daemon's user must be able to read every file that is named, and the
service sees nothing in /home, /root or /tmp.

# SECTIONS

*[access]*
	Who may control the controller, and who may only read.

*[controller]*
	The real-time priority and the hardware watchdog.

*[task.NAME]*
	A task's watchdog and CPU.

*[areas]*
	The room that is left for online changes.

*[store]*, *[soft]*
	Checkpoints on flash, and storage when running without the module.

*[gpio.NAME]*
	The board's own inputs and outputs.

*[device.NAME]*, *[poll.NAME]*
	Remote I/O over Modbus.

*[modbus]*, *[web]*
	The Modbus server, and the web page with its metrics.

*[mqtt]*, *[mqtt-group.NAME]*
	Publishing to a broker.

*[redundancy]*
	Hot standby.

# EXAMPLE

```
[modbus]
listen = 127.0.0.1:5020

[task.cyclic]
watchdog = 50ms
```

# SEE ALSO

*holdfast*(1), *holdfastd*(8), and for every key, in the manual:

```
@DOCDIR@/docs/reference/settings.md
```
