"""Block means by the integrated polynomial, as Merry (1975) writes them in eqs. 2.5 to 2.15."""

import math
from collections import defaultdict


def inverse(matrix):
    """By Gauss-Jordan elimination; the matrix is positive definite."""
    size = len(matrix)
    rows = [[*row, *(float(i == j) for j in range(size))] for i, row in enumerate(matrix)]
    for i in range(size):
        rows[i] = [entry / rows[i][i] for entry in rows[i]]
        for k in range(size):
            if k != i:
                rows[k] = [a - rows[k][i] * b for a, b in zip(rows[k], rows[i], strict=True)]
    return [row[size:] for row in rows]


def integrated_polynomial(points):
    """The mean and its sigma from (x, y, anomaly, sigma), for a block from -1 to 1."""
    gram, right, rows = [[0.0] * 9 for _ in range(9)], [0.0] * 9, []
    for x, y, anomaly, sigma in points:
        phi, weight = [x**j * y**k for j in range(3) for k in range(3)], sigma**-2
        rows.append((phi, anomaly, weight))
        for k in range(9):
            right[k] += weight * phi[k] * anomaly
            for j in range(9):
                gram[k][j] += weight * phi[k] * phi[j]
    cofactor = inverse(gram)
    c = [sum(cofactor[k][j] * right[j] for j in range(9)) for k in range(9)]
    squares = sum(w * (g - sum(c[k] * phi[k] for k in range(9))) ** 2 for phi, g, w in rows)
    b = [1, 0, 1 / 3, 0, 0, 0, 1 / 3, 0, 1 / 9]
    variance = sum(b[k] * cofactor[k][j] * b[j] for k in range(9) for j in range(9))
    return sum(b[k] * c[k] for k in range(9)), math.sqrt(variance * squares / (len(points) - 9))


def block_means(points, south, west, step):
    """By (row, column), the mean and sigma of each block with the points for a polynomial."""
    blocks = defaultdict(list)
    for latitude, longitude, anomaly, sigma in points:
        north, east = (latitude - south) / step, (longitude - west) / step
        row, column = math.floor(north + 0.5), math.floor(east + 0.5)
        blocks[row, column].append((2 * (north - row), 2 * (east - column), anomaly, sigma))
    return {
        block: integrated_polynomial(own)
        for block, own in blocks.items()
        if len(own) >= 15 and len({(x < 0, y < 0) for x, y, *_ in own}) >= 3
    }
