; SPDX-License-Identifier: GPL-2.0-only OR MIT
holdfastd(8) "Holdfast"

# NAME

holdfastd - the Holdfast programmable logic controller

# SYNOPSIS

*holdfastd* [_OPTION_]... [_APPLICATION_]

# DESCRIPTION

The daemon runs the tasks of _APPLICATION_, or else of the application last
loaded, in the foreground. *holdfast*(1) sends it commands through a socket in
its folder. It is usually started as holdfast.service, or by *holdfast run*.

# OPTIONS

*--state* _DIR_
	The controller's folder. The default is as for *holdfast*(1).

*--config* _FILE_
	The settings file. With neither this nor an _APPLICATION_, the stored
	settings apply.

*--device* kernel|soft
	Insist on the kernel module, or run without it, on the soft device, which
	keeps its data in files. The default is to use the module if it is loaded.

*--cold*
	Discard the retained data.

*--stopped*
	Wait for *holdfast start* before starting the tasks.

*-h*, *--help*
	List the options.

# SIGNALS

*SIGTERM*, *SIGINT*, *SIGHUP*
	Make an orderly stop, and exit.

*SIGPWR*
	Without the module, simulate a short power failure.

# THE SERVICE

holdfast.service runs the daemon as the user holdfast, with no capabilities, and
requires the kernel module. Members of the group holdfast may control it. To
change the service, copy a drop-in:

```
install -D -m 644 -t /etc/systemd/system/holdfast.service.d \\
    @PREFIX@/share/holdfast/drop-ins/low-ports.conf
systemctl daemon-reload
systemctl restart holdfast
```

_device.conf_
	Run without the kernel module.

_low-ports.conf_
	Allow ports below 1024, such as 502.

_service-address.conf_
	Allow a pair's service address.

# FILES

_@SETTINGS@_
	The service's settings.

_/var/lib/holdfast_
	The service's folder. It may hold the only copy of the retained data.

_/dev/holdfast_
	The kernel module's device.

# SEE ALSO

*holdfast*(1), *holdfast.ini*(5), and in the manual:

```
@DOCDIR@/docs/reference/service.md
```
