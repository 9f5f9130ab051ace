"""The exact solution of a matrix Riccati equation with constant coefficients.

    dX/dτ = Q + AᵀX + XA − XGX

is linear in `[M; N]` where `X = N M⁻¹`, with the Hamiltonian `[[−A, G], [Q, Aᵀ]]`. Its exponential
overflows over a long interval, so it is taken over a short one, which is then doubled in a form
whose terms stay bounded.
"""

import math
from typing import NamedTuple

import numpy as np

from strategies.arrays import Array

# The [13/13] Padé approximant of exp(x). It is good to 1e-11 for |x| up to _REACH, and the modes
# that come near that have all but died out by the end of the step.
_PADE = [math.comb(13, k) / math.perm(26, k) for k in range(14)]
_REACH = 8.0
# Its even and odd parts, each as `constant + low + x⁶ high`, with low and high cubics in x².
_DEGREES = np.array([[2, 4, 6], [8, 10, 12], [3, 5, 7], [9, 11, 13]])
_CUBICS = np.take(_PADE, _DEGREES)
_LARGE = 32  # states, from which the symmetry of a product is worth using


class Flow(NamedTuple):
    """What an interval does to the solution: `X ↦ H + Φᵀ X (I + G X)⁻¹ Φ`."""

    H: Array
    Phi: Array
    G: Array

    def __call__(self, X: Array) -> Array:
        """`X` may be just the leading block of a matrix that is otherwise zero."""
        size = len(X)
        Phi = self.Phi[:size]
        moved = np.linalg.solve(_plus_identity(self.G[:size, :size] @ X), Phi)
        return symmetric(self.H + Phi.T @ (X @ moved))

    def doubled(self) -> "Flow":
        H, Phi, G = self
        inverse = np.linalg.inv(_plus_identity(G @ H))
        moved = inverse @ Phi
        return Flow(H + Phi.T @ (H @ moved), Phi @ moved, G + Phi @ (inverse @ G) @ Phi.T)


def flow(A: Array, G: Array, Q: Array, interval: float) -> Flow:
    size = len(A)
    # One allocation: at a hundred assets, fresh pages cost as much as the arithmetic.
    work = np.empty((6, 2 * size, 2 * size))
    hamiltonian, second, fourth, sixth = work[:4]
    hamiltonian[:size, :size], hamiltonian[:size, size:] = -A, G
    hamiltonian[size:, :size], hamiltonian[size:, size:] = Q, A.T
    hamiltonian *= interval
    _multiply(hamiltonian, hamiltonian, out=second)
    _multiply(second, second, out=fourth)
    _multiply(fourth, second, out=sixth)
    # The root of a power's norm is far nearer the spectral radius than the norm itself.
    radius = np.vdot(sixth, sixth) ** (1 / 12)
    halvings = math.ceil(math.log2(max(radius / _REACH, 1)))
    result = _short_flow(work, 0.5**halvings)
    for _ in range(halvings):
        result = result.doubled()
    return result


def symmetric(square: Array) -> Array:
    return (square + square.T) * 0.5


def _plus_identity(square: Array, times: float = 1) -> Array:
    square.ravel()[:: len(square) + 1] += times
    return square


def _multiply(left: Array, right: Array, out: Array, parity: int = 1) -> None:
    """In an even or odd polynomial of a Hamiltonian, the last block is ± the first, transposed."""
    size = len(out) // 2
    if size < _LARGE:
        np.matmul(left, right, out=out)
    else:
        np.matmul(left[:size], right, out=out[:size])
        np.matmul(left[size:], right[:, :size], out=out[size:, :size])
        np.multiply(out[:size, :size].T, parity, out=out[size:, size:])


def _short_flow(work: Array, share: float) -> Flow:
    """The flow over a share of the interval, from `(even − odd) end = (even + odd) start`."""
    hamiltonian, second, fourth, sixth, even, spare = work
    size, powers = len(even) // 2, work[1:4].reshape(3, -1)
    low_even, high_even, low_odd, high_odd = _CUBICS * share**_DEGREES
    np.dot(high_even, powers, out=spare.ravel())
    _multiply(spare, sixth, out=even)
    np.dot(low_even, powers, out=spare.ravel())
    _plus_identity(np.add(even, spare, out=even))
    np.dot(high_odd, powers, out=spare.ravel())
    low = (low_odd @ powers).reshape(even.shape)
    _multiply(spare, sixth, out=second)
    _plus_identity(np.add(low, second, out=low), _PADE[1] * share)
    odd = spare
    _multiply(hamiltonian, low, out=odd, parity=-1)
    # Solving for M at the start and N at the end keeps what grows out of the answer.
    odd[:, size:] *= -1
    blocks = np.linalg.solve(np.add(even, odd, out=second), np.subtract(even, odd, out=fourth))
    return Flow(H=-blocks[size:, :size], Phi=blocks[:size, :size], G=blocks[:size, size:])
