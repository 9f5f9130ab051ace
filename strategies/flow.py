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

# The [13/13] Padé approximant of exp(x), good to 1e-13 for |x| up to _REACH.
_PADE = [math.comb(13, k) / math.perm(26, k) for k in range(14)]
_REACH = 6.5
# Its even and odd parts, each as a low and a high cubic in x².
_CUBICS = np.array([_PADE[0:8:2], _PADE[1:8:2], [0, *_PADE[8::2]], [0, *_PADE[9::2]]])
_DEGREES = np.array([[0, 2, 4, 6], [1, 3, 5, 7], [6, 8, 10, 12], [7, 9, 11, 13]])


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
    hamiltonian = np.empty((2 * size, 2 * size))
    hamiltonian[:size, :size], hamiltonian[:size, size:] = -A, G
    hamiltonian[size:, :size], hamiltonian[size:, size:] = Q, A.T
    hamiltonian *= interval
    powers = _even_powers(hamiltonian)
    # The root of a power's norm is far nearer the spectral radius than the norm itself.
    radius = np.abs(powers[3]).sum(axis=0).max() ** (1 / 6)
    halvings = math.ceil(math.log2(max(radius / _REACH, 1)))
    result = _short_flow(hamiltonian, powers, 0.5**halvings)
    for _ in range(halvings):
        result = result.doubled()
    return result


def symmetric(square: Array) -> Array:
    return (square + square.T) * 0.5


def _plus_identity(square: Array) -> Array:
    square.flat[:: len(square) + 1] += 1
    return square


def _even_powers(square: Array) -> Array:
    """The 0th, 2nd, 4th and 6th."""
    powers = np.zeros((4, *square.shape))
    _plus_identity(powers[0])
    np.matmul(square, square, out=powers[1])
    np.matmul(powers[1], powers[1], out=powers[2])
    np.matmul(powers[2], powers[1], out=powers[3])
    return powers


def _short_flow(hamiltonian: Array, powers: Array, share: float) -> Flow:
    """The flow over a share of the interval, from `(even − odd) end = (even + odd) start`."""
    size = len(hamiltonian) // 2
    cubics = ((_CUBICS * share**_DEGREES) @ powers.reshape(4, -1)).reshape(powers.shape)
    even, odd = cubics[:2] + cubics[2:] @ powers[3]
    odd = hamiltonian @ odd
    # Solving for M at the start and N at the end keeps what grows out of the answer.
    odd[:, size:] *= -1
    blocks = np.linalg.solve(even + odd, even - odd)
    return Flow(H=-blocks[size:, :size], Phi=blocks[:size, :size], G=blocks[:size, size:])
