"""The estimator that makes the report."""

from dataclasses import KW_ONLY, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.utils import estimator_html_repr
from sklearn.utils.validation import check_is_fitted

from .._base import BaseTwoSampleTest, forget
from .._combined.featurewise import FeaturewiseTest
from .._combined.omnibus import OmnibusTest
from .._compare.strata import strata_estimates
from .._design.arrange import comparable
from .._docstrings import documented
from .._estimator import Estimator
from .._explain.summary import wrapped
from .._formats.chain import OF_REPORTS
from .._input import parameters
from .._input.call_forms import second_argument
from .._input.callers import check_callers
from .._input.declaration import declares_parameters
from .._input.keywords import Keywords
from .._input.parameters import check_parameters, constraints_of, parameter
from .._input.reader import Reader
from .._input.records import column_record
from .._input.samples import Samples, feature_attributes
from .._parallel import Runner
from .._typing import Seed
from .._warnings import warn, warnings_as_notes
from .content import content_of, headlines, strict
from .copies import near_copies
from .page import fragment, page
from .strata import strata_content
from .where import where

_SHARED = constraints_of(FeaturewiseTest)


@documented
@declares_parameters()
class TwoSampleReport(Estimator):
    """Whether the samples differ, in which columns, how and how much, on one page.

    It runs :class:`OmnibusTest` and :class:`FeaturewiseTest`, with missing values
    included, and shows itself in a notebook. See :ref:`report`.

    Parameters
    ----------
    min_effect : float, default=0.05
        The effect size from which a column's difference matters.
    alpha : float, default=0.05
        The level of the verdict, and the error rate over the columns.
    n_permutations : int or "auto", default=999
        As in any test.
    n_jobs : int, default=None
        The number of joblib workers. It never changes the result.
    random_state : int, Generator or RandomState, default=None
        The report states the integer that repeats it.
    verbose : int, default=0
        1 shows progress bars.

    Attributes
    ----------
    pvalue_ : float
        That of ``omnibus_``.
    omnibus_ : OmnibusTest
        The fitted test of the whole table.
    featurewise_ : FeaturewiseTest
        The fitted test of each column.
    strata_results_ : dict of columns
        Only with ``strata``. For each ``feature`` and ``stratum``: ``n_rows``, and the
        differences of means of :class:`FeaturewiseTest`'s ``results_``, which for a
        category are those in the share of its ``level``. ``heterogeneity_pvalue``,
        adjusted over the features, decides ``differs_between_strata``.
    balance_ : dict of columns
        Only with ``covariates``; as for any test.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The columns' names, if they are all strings.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_twosample import TwoSampleReport
    >>> wine, cultivar = load_wine(return_X_y=True, as_frame=True)
    >>> report = TwoSampleReport(random_state=0).fit(wine, cultivar)
    >>> report.pvalue_, report.to_dict()["columns"][0]["name"]
    (0.001, 'flavanoids')
    """

    min_effect: float = parameter(0.05, _SHARED["min_effect"])
    _: KW_ONLY
    alpha: float = parameter(0.05, _SHARED["alpha"])
    n_permutations: int | str = parameter(999, _SHARED["n_permutations"])
    n_jobs: int | None = parameter(None, _SHARED["n_jobs"])
    random_state: Seed = parameter(None, _SHARED["random_state"])
    verbose: int = parameter(0, _SHARED["verbose"])

    _upgrades = OF_REPORTS
    __metadata_request__fit = dict.fromkeys(Keywords._fields, True)

    def fit(
        self,
        X: Any,
        Y: Any = None,
        *,
        y: Any = None,
        strata: Any = None,
        groups: Any = None,
        weights: Any = None,
        paired: bool = False,
        align: bool | None = None,
        covariates: Any = None,
    ) -> Self:
        """Compare the samples.

        Parameters
        ----------
        X, Y, y : array-like or frame
            Two samples, or pooled rows and labels, as for any test.
        strata, groups, weights, paired, align, covariates : object
            The study's design, as for any test.

        Returns
        -------
        self : object
            The fitted report.
        """
        forget(self)
        check_parameters(self)
        keywords = Keywords(strata, groups, weights, paired, align, covariates)
        seed = parameters.integer_seed(self.random_state)
        stated = "min_effect", "alpha", "n_permutations"
        settings = {name: getattr(self, name) for name in stated}
        shared: dict[str, Any] = {"n_jobs": self.n_jobs, "verbose": self.verbose}
        shared |= {"nan_policy": "include", "random_state": seed}
        omnibus = OmnibusTest(n_permutations=self.n_permutations, **shared)
        columns = FeaturewiseTest(**settings, **shared)
        # Whoever is handed the page should see what its author was warned of.
        with warnings_as_notes() as notes:
            samples = Reader("include").read(X, second_argument(Y, y), keywords)
            check_callers(samples, type(self))
            samples = comparable(samples.without_small(2), chooses_alignment=True)
            samples = samples.without_small(2)
            for note in near_copies(finite := _finite(samples), seed):
                warn(note)
        for note in notes:
            warn(note)
        with Runner(self.n_jobs, self.verbose) as runner:
            _fit(columns, samples, runner)
            _fit(omnibus, finite, runner)
        if (column := omnibus._explanation_["column"]) and finite is not samples:
            # Its summary must not quote the stand-in for infinity.
            omnibus._explanation_["column"] = column_record(samples, column["index"])
        settings["random_state"] = seed
        content = content_of(omnibus, columns, samples, settings, notes)
        content |= where(samples, seed, self.alpha, content["differs"])
        order = columns._ranking()
        if by_stratum := strata_estimates(samples, order, columns._farthest_samples_):
            found = by_stratum.as_results(samples, self.alpha)
            content["strata"] = strata_content(
                found, samples, content["columns"], order
            )
            self.strata_results_ = found
        self.__dict__.update(feature_attributes(samples.width, samples.table.labels))
        self.omnibus_, self.featurewise_, self._content_ = omnibus, columns, content
        self.pvalue_ = omnibus.pvalue_
        if samples.covariates:
            self.balance_ = omnibus.balance_
            content["balance"] = [
                {"name": str(name), "before": float(before), "after": float(after)}
                for name, before, after in zip(*self.balance_.values(), strict=True)
            ]
        return self

    def summary(self) -> str:
        """Give the report's main findings in a few sentences.

        Returns
        -------
        text : str
            The verdict, the columns that differ, and how the first few do.
        """
        check_is_fitted(self)
        return wrapped(headlines(self._content_))

    def to_dict(self) -> dict[str, Any]:
        """Give all that the page shows.

        Returns
        -------
        content : dict
            Plain values, fit for strict JSON.
        """
        check_is_fitted(self)
        return strict(self._content_)

    def write_html(self, path: str | PathLike[str]) -> None:
        """Write the page, which needs no other file and no network.

        Parameters
        ----------
        path : str or path
            The file to write. The page quotes a few rows of the data.
        """
        check_is_fitted(self)
        Path(path).write_text(page(self._content_), encoding="utf-8")

    def _repr_html_(self) -> str:
        if hasattr(self, "_content_"):
            return fragment(self._content_)
        return estimator_html_repr(self)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return {"text/plain": repr(self), "text/html": self._repr_html_()}


def _fit(test: BaseTwoSampleTest, samples: Samples, runner: Runner) -> None:
    result = test._test(samples, parameters.integer_seed(test.random_state), runner)
    test.__dict__.update(result.attributes(), _keywords_=samples.keywords)


def _finite(samples: Samples) -> Samples:
    """Distances cannot be infinite, so infinity becomes a value far past the rest."""
    values = samples.table.values
    if sparse.issparse(values) or not np.isinf(values).any():
        return samples
    reach = 2 * np.where(np.isfinite(values), np.abs(values), 0).max(axis=0) + 1
    table = replace(samples.table, values=values.clip(-reach, reach))
    return replace(samples, table=table)
