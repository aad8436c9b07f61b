"""Solves the normal equations: a few dense unknowns, and then the long, sparse path."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from csrukf_ros.filtering.square_root import Array


class NormalEquations:
    """The first `dense` unknowns are solved by their Schur complement.

    Each of them touches the whole path, which makes a sparse solver's ordering take quadratic time.
    """

    def __init__(self, information: sparse.spmatrix, dense: int) -> None:
        information, self._dense = sparse.csc_matrix(information), dense
        # It is positive definite, so it needs no pivoting, which would spoil its sparsity.
        self._path = splu(
            information[dense:, dense:],
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )
        columns = information[:, :dense].toarray()
        self._coupling = self._path.solve(columns[dense:])
        self._complement = columns[:dense] - columns[dense:].T @ self._coupling
        self.dense_covariance: Array = linalg.inv(self._complement)

    def solve(self, pull: Array) -> Array:
        own, rest = pull[: self._dense], pull[self._dense :]
        dense = self.dense_covariance @ (own - self._coupling.T @ rest)
        return np.concatenate([dense, self._path.solve(rest) - self._coupling @ dense])

    def log_determinant(self) -> float:
        of_path = np.log(np.abs(self._path.U.diagonal())).sum()
        return float(of_path + np.linalg.slogdet(self._complement)[1])
