"""Spherical harmonics, Legendre polynomials and interpolation, one term at a time."""

import math


def potential(model, latitude, longitude, radius):
    """The series at a geocentric point, in radians and metres (Tsen 1992, eq. 3.2.4).

    The sectoral functions are scaled by 1e280, which serves to degree 2700 below latitude 60°.
    """
    cosine, sine, size = model.cosine.tolist(), model.sine.tolist(), len(model.cosine)
    t, u, q = math.sin(latitude), math.cos(latitude), model.radius / radius
    total, sectoral = 0.0, 1e280
    for m in range(size):
        if m:
            sectoral *= u * q * math.sqrt((2 * m + 1) / (2 * m) * (2 if m == 1 else 1))
        now, before, a, b = sectoral, 0.0, 0.0, 0.0
        for n in range(m, size):
            a, b = a + cosine[n][m] * now, b + sine[n][m] * now
            rise = math.sqrt((2 * n + 1) * (2 * n + 3) / ((n + 1 - m) * (n + 1 + m)))
            fall = math.sqrt((n - m) * (n + m) / ((2 * n - 1) * (2 * n + 1))) if n > m else 0
            now, before = rise * q * (t * now - fall * q * before), now
        total += a * math.cos(m * longitude) + b * math.sin(m * longitude)
    return model.gm / radius * total * 1e-280


def legendre(degrees, x):
    """Each Legendre polynomial below `degrees` at `x`."""
    values = [1.0, x]
    for n in range(1, degrees - 1):
        values.append(((2 * n + 1) * x * values[n] - n * values[n - 1]) / (n + 1))
    return values[:degrees]


def lagrange(position, taps):
    """The nodes around a position, each with its weight."""
    first = math.floor(position) - taps // 2 + 1
    nodes = range(first, first + taps)
    return [(k, math.prod((position - j) / (k - j) for j in nodes if j != k)) for k in nodes]


def interpolate(values, row, column, taps):
    """A grid at a fractional row and column."""
    along = lagrange(column, taps)
    return sum(u * v * values[i][j] for i, u in lagrange(row, taps) for j, v in along)
