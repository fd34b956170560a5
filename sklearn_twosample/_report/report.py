"""The estimator that makes the report."""

from dataclasses import KW_ONLY, field
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.utils import estimator_html_repr
from sklearn.utils.validation import check_is_fitted

from .._base import forget
from .._combined.featurewise import FeaturewiseTest
from .._combined.omnibus import OmnibusTest
from .._docstrings import documented
from .._estimator import Estimator
from .._formats.chain import OF_REPORTS
from .._input import parameters
from .._input.call_forms import second_argument
from .._input.declaration import declares_parameters
from .._input.equality import plain
from .._input.keywords import Keywords
from .._input.names import printable
from .._input.parameters import check_parameters, constraints_of, parameter
from .._survey.content import Content, Settings
from .._survey.survey import read_input, survey
from .._typing import Seed
from .._words.text import wrapped
from .headlines import summary_lines
from .page import fragment, page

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

    omnibus_: OmnibusTest = field(init=False)
    featurewise_: FeaturewiseTest = field(init=False)
    _content_: Content = field(init=False)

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
        settings = Settings(
            min_effect=np.asarray(self.min_effect).item(),
            alpha=np.asarray(self.alpha).item(),
            n_permutations=np.asarray(self.n_permutations).item(),
            random_state=seed,
        )
        checked = read_input(X, second_argument(Y, y), keywords, seed, type(self))
        self.__dict__.update(survey(checked, settings, self.n_jobs, self.verbose))
        return self

    def summary(self) -> str:
        """Give the report's main findings in a few sentences.

        Returns
        -------
        text : str
            The verdict, the columns that differ, and how the first few do.
        """
        check_is_fitted(self)
        return wrapped(summary_lines(self._content_))

    def to_dict(self) -> dict[str, Any]:
        """Give all that the page shows.

        Returns
        -------
        content : dict
            Plain values, fit for strict JSON.
        """
        check_is_fitted(self)
        return _for_json(self._content_)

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


def _for_json(value: Any) -> Any:
    """A copy that any JSON writer takes: None for NaN and infinity, and valid text."""
    if isinstance(value, dict):
        return {_for_json(key): _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    value = plain(value)
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, float) and not np.isfinite(value):
        return None
    return value
