# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Random typed expressions, each with its value as Python's own arithmetic works it out."""

import math
import operator
import struct

WIDTHS = (8, 16, 32, 64)
SIGNED = dict(zip(("SINT", "INT", "DINT", "LINT"), WIDTHS))
UNSIGNED = dict(zip(("USINT", "UINT", "UDINT", "ULINT"), WIDTHS))
BITS = dict(zip(("BYTE", "WORD", "DWORD", "LWORD"), WIDTHS))
WHOLE = {**SIGNED, **UNSIGNED, **BITS}
REALS = ("REAL", "LREAL")
TYPES = ("BOOL", *WHOLE, *REALS)

COMPARISONS = {"=": operator.eq, "<>": operator.ne, "<": operator.lt, "<=": operator.le,
               ">": operator.gt, ">=": operator.ge}
LOGIC = {"AND": operator.and_, "OR": operator.or_, "XOR": operator.xor}
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}


def bounds(kind):
    span = 1 << WHOLE[kind]
    return (-span // 2, span // 2 - 1) if kind in SIGNED else (0, span - 1)


def fit(kind, value):
    """Wraps an integer, or rounds a real. Raises OverflowError if a real is too large."""
    if kind in WHOLE:
        return (value - bounds(kind)[0]) % (1 << WHOLE[kind]) + bounds(kind)[0]
    if kind == "BOOL":
        return bool(value)
    if math.isinf(value):
        raise OverflowError
    return struct.unpack("<f", struct.pack("<f", value))[0] if kind == "REAL" else float(value)


def convert(kind, value):
    if kind in WHOLE and isinstance(value, float):
        return max(bounds(kind)[0], min(round(value), bounds(kind)[1]))
    if kind == "REAL" and isinstance(value, int):
        # Straight to 24 bits, since going through a double would round twice.
        unit = 1 << max(abs(value).bit_length() - 24, 0)
        quotient, rest = divmod(value, unit)
        value = (quotient + (2 * rest > unit or (2 * rest == unit and quotient % 2))) * unit
    return fit(kind, value)


def quotient(a, b):
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def literal(kind, value):
    return f"{kind}#{value:.17e}" if kind in REALS else f"{kind}#{int(value)}"


class Generator:
    """Each method returns the text of an expression of the given type, and its value."""

    def __init__(self, rng):
        self.rng = rng
        self.variables = []

    def leaf(self, kind):
        rng = self.rng
        if kind in WHOLE:
            low, high = bounds(kind)
            value = fit(kind, rng.choice([low, high, -1, 0, 1, rng.randint(-9, 9),
                                          rng.randint(low, high), rng.randint(low, high)]))
        elif kind in REALS:
            value = fit(kind, rng.choice([rng.randint(-20, 20) / 2, rng.uniform(-1e3, 1e3),
                                          rng.uniform(-1, 1) * 2.0 ** rng.randint(-20, 70)]))
        else:
            value = rng.random() < 0.5
        if rng.random() < 0.35:
            return literal(kind, value), value
        self.variables.append(f"v{len(self.variables)} : {kind} := {literal(kind, value)};")
        return f"v{len(self.variables) - 1}", value

    def binary(self, kind, depth, operators):
        symbol = self.rng.choice(list(operators))
        (a, x), (b, y) = self.any(kind, depth), self.any(kind, depth)
        return f"({a} {symbol} {b})", fit(kind, operators[symbol](x, y))

    def arithmetic(self, kind, depth):
        return self.binary(kind, depth, ARITHMETIC)

    def logic(self, kind, depth):
        return self.binary(kind, depth, LOGIC)

    def division(self, kind, depth):
        return self.binary(kind, depth, {"/": operator.truediv} if kind in REALS else {
            "/": quotient, "MOD": lambda a, b: a - quotient(a, b) * b if b else 0})

    def negation(self, kind, depth):
        a, x = self.any(kind, depth)
        if kind in BITS or kind == "BOOL":
            return f"(NOT {a})", fit(kind, not x if kind == "BOOL" else ~x)
        return self.rng.choice([(f"(-{a})", fit(kind, -x)), (f"ABS({a})", fit(kind, abs(x)))])

    def shift(self, kind, depth):
        (a, x), width = self.any(kind, depth), BITS[kind]
        n = self.rng.randint(0, width + 9)
        left, right = n % width, -n % width
        name, value = self.rng.choice([
            ("SHL", x << n), ("SHR", x >> n), ("ROL", x << left | x >> right),
            ("ROR", x >> left | x << right)])
        return f"{name}({a}, {n})", fit(kind, value)

    def comparison(self, _, depth):
        """Integers of different types compare by value, if some type holds both."""
        kinds = [self.rng.choice(TYPES)] * 2
        if kinds[0] in WHOLE and WHOLE[kinds[0]] < 64:
            kinds[1] = self.rng.choice([kind for kind in WHOLE if WHOLE[kind] < 64])
        (a, x), (b, y) = (self.any(kind, depth) for kind in kinds)
        symbol = self.rng.choice(list(COMPARISONS))
        return f"({a} {symbol} {b})", COMPARISONS[symbol](x, y)

    def selection(self, kind, depth):
        (a, x), (b, y), (c, z) = (self.any(kind, depth) for _ in range(3))
        g, chosen = self.any("BOOL", depth)
        return self.rng.choice([
            (f"MIN({a}, {b}, {c})", min(x, y, z)), (f"MAX({a}, {b})", max(x, y)),
            (f"LIMIT({a}, {b}, {c})", min(max(y, x), z)), (f"SEL({g}, {a}, {b})", (x, y)[chosen]),
            (f"MUX(BOOL_TO_INT({g}) + 1, {a}, {b}, {c})", (y, z)[chosen])])

    def conversion(self, kind, depth):
        source = self.rng.choice(TYPES)
        a, x = self.any(source, depth)
        return f"{source}_TO_{kind}({a})", convert(kind, x)

    def through_text(self, kind, depth):
        a, x = self.any(kind, depth)
        return f"STRING_TO_{kind}({kind}_TO_STRING({a}))", x

    def any(self, kind, depth):
        rules = [self.selection, self.conversion, self.conversion, self.through_text]
        if kind == "BOOL":
            rules += [self.logic, self.negation, self.comparison, self.comparison]
        elif kind in BITS:
            rules += [self.logic, self.negation, self.shift, self.arithmetic]
        else:
            rules += [self.arithmetic, self.arithmetic, self.division]
            rules += [self.negation] * (kind not in UNSIGNED)
        while depth:
            try:
                return self.rng.choice(rules)(kind, depth - 1)
            except (ZeroDivisionError, OverflowError):
                pass
        return self.leaf(kind)
