# SPDX-License-Identifier: GPL-2.0-only OR MIT
%YAML 1.2
---
$id: http://devicetree.org/schemas/holdfast,controller.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Holdfast programmable logic controller

maintainers:
  - The Holdfast project <maintainers@holdfast.invalid>

description:
  The parts of a board that let a controller keep its state through a loss of
  power and leave the plant safe. A board describes those that it has.

properties:
  compatible:
    const: holdfast,controller

  memory-region:
    maxItems: 1
    description:
      RAM that keeps its contents without power, for the retain journal. The
      reserved-memory node must be no-map.

  power-fail-gpios:
    maxItems: 1
    description:
      Input that is active from when the supply fails until it returns.

  power-hold-gpios:
    maxItems: 1
    description:
      Output that keeps the board powered while it is active. It is released
      once the controller has stopped after a power failure.

  output-enable-gpios:
    maxItems: 1
    description:
      Output that lets the board drive the plant while it is active. It is
      released whenever the outputs must be off.

  holdfast,hold-up-time-ms:
    minimum: 1
    description:
      The shortest time that the board keeps running after the power-fail input
      becomes active.

  holdfast,stop-time-ms:
    minimum: 1
    description:
      The time that tasks are given to stop (Tmax), after which the stop is
      forced. The default is half of the hold-up time, or 100 without that.

  hold-up-time-ms:
    minimum: 1
    deprecated: true
    description: The same as holdfast,hold-up-time-ms, which overrides it.

  stop-time-ms:
    minimum: 1
    deprecated: true
    description: The same as holdfast,stop-time-ms, which overrides it.

required:
  - compatible

additionalProperties: false

examples:
  - |
    #include <dt-bindings/gpio/gpio.h>

    controller {
        compatible = "holdfast,controller";
        memory-region = <&retain>;
        power-fail-gpios = <&gpio0 17 GPIO_ACTIVE_LOW>;
        power-hold-gpios = <&gpio0 22 GPIO_ACTIVE_HIGH>;
        output-enable-gpios = <&gpio0 27 GPIO_ACTIVE_HIGH>;
        holdfast,hold-up-time-ms = <80>;
        holdfast,stop-time-ms = <30>;
    };
