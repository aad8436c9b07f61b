"""Solves a site's normal equations: a few unknowns of the site, and then the tag's many places."""

from functools import partial

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from csrukf_ros.filtering.square_root import Array


class NormalEquations:
    """The first `dense` unknowns are solved by their Schur complement.

    Each of them touches the whole path, which makes a sparse solver's ordering take quadratic time.
    The `information` of a few dozen places is quicker as a plain array.
    """

    def __init__(self, information: "sparse.spmatrix | Array", dense: int) -> None:
        self._dense = dense
        if isinstance(information, np.ndarray):
            factor = linalg.lu_factor(information[dense:, dense:], check_finite=False)
            self._solve_path = partial(linalg.lu_solve, factor, check_finite=False)
            self._pivots = factor[0].diagonal
            columns = information[:, :dense]
        else:
            information = sparse.csc_matrix(information)
            # It is positive definite, so it needs no pivoting, which would spoil its sparsity.
            path = splu(
                information[dense:, dense:],
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.0,
                options={"SymmetricMode": True},
            )
            self._solve_path = path.solve
            self._pivots = lambda: path.U.diagonal()
            columns = information[:, :dense].toarray()
        self._coupling = self._solve_path(columns[dense:])
        self._complement = columns[:dense] - columns[dense:].T @ self._coupling
        self.dense_covariance: Array = np.asarray(np.linalg.inv(self._complement), dtype=float)

    def solve(self, pull: Array) -> Array:
        own, rest = pull[: self._dense], pull[self._dense :]
        dense = self.dense_covariance @ (own - self._coupling.T @ rest)
        return np.concatenate([dense, self._solve_path(rest) - self._coupling @ dense])

    def log_determinant(self) -> float:
        of_path = np.log(np.abs(self._pivots())).sum()
        return float(of_path + np.linalg.slogdet(self._complement)[1])
