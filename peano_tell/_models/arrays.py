"""Small array routines that the parts share."""

import contextlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]


def grown(array: NDArray[Any], length: int) -> NDArray[Any]:
    """`array`, with rows of zeros added if it has fewer than `length`."""
    if len(array) >= length:
        return array
    return np.concatenate([array, np.zeros((length * 5 // 4 - len(array), *array.shape[1:]), array.dtype)])


def squared_lengths(vectors: Floats) -> Floats:
    squares: Floats = np.einsum("ij,ij->i", vectors, vectors)
    return squares


def squared_distances(points: Floats, others: Floats) -> Floats:
    squares: Floats = points @ (-2 * others.T)
    squares += squared_lengths(points)[:, None]
    squares += squared_lengths(others)
    return np.maximum(squares, 0, out=squares)


def median(values: Floats) -> float:
    """The upper median, several times faster than NumPy's on short arrays."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def inverse_factor(matrix: Floats) -> Floats:
    """W with W.T @ W the inverse of a covariance matrix, which gets jitter if it has none."""
    for jitter in (1e-12, 1e-9, 1e-6, 1e-3, 1.0):
        with contextlib.suppress(np.linalg.LinAlgError):
            return _inverse_of_triangle(np.linalg.cholesky(matrix))
        matrix = matrix + np.diag(jitter * (np.abs(matrix.diagonal()) + jitter))
    return np.diag(np.abs(matrix.diagonal()) ** -0.5)


def _inverse_of_triangle(lower: NDArray[Any]) -> Floats:
    """By halves, since NumPy's general inverse does several times the work needed."""
    if len(lower) <= 32:
        return np.asarray(np.linalg.inv(lower.T).T, np.float64)  # an upper triangle needs no pivoting
    half = len(lower) // 2
    inverse = np.zeros(lower.shape)
    inverse[:half, :half] = top = _inverse_of_triangle(lower[:half, :half])
    inverse[half:, half:] = bottom = _inverse_of_triangle(lower[half:, half:])
    inverse[half:, :half] = -bottom @ lower[half:, :half] @ top
    return inverse
