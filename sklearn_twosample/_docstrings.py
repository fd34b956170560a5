"""Documentation that several objects share. A line ``{name}`` stands for an entry."""

import re
from inspect import cleandoc
from textwrap import dedent, indent
from typing import TypeVar

T = TypeVar("T")

_ENTRIES = {
    "metric": """
        metric : str or callable, default="euclidean"
            Any metric that SciPy or scikit-learn names, ``"gower"``, a symmetric
            function of two rows, or ``"precomputed"`` for the pooled distances with
            labels.
        """,
    "resampling_method": """
        method : {"auto", "exact", "permutation"}, default="auto"
            ``"exact"`` goes through every split. ``"auto"`` does so if they are no
            more than would be drawn; else permutes rows, or :ref:`bundles <bundles>`.
        """,
    "graph_method": """
        method : {"auto", "exact", "permutation", "asymptotic"}, default="auto"
            ``"asymptotic"`` is the normal limit with the graph's exact moments;
            ``"auto"`` never takes it. ``"exact"`` goes through every split.
        """,
    "shared_parameters": """
        n_permutations : int or "auto", default=999
            The number of random labellings. ``"auto"`` stops early when p is plainly
            large, and follows a small p far below 0.001; see :ref:`pvalues`.
        nan_policy : {"raise", "omit", "include"}, default="raise"
            ``"omit"`` drops the rows that have a missing value. ``"include"`` counts
            missing as a value; see :ref:`tables`.
        n_jobs : int, default=None
            The number of joblib workers. It never changes the result.
        random_state : int, Generator or RandomState, default=None
            Seeds the labellings and any other random choice.
        verbose : int, default=0
            1 shows progress bars.
        """,
    "shared_attributes": """
        pvalue_ : float
            The p-value; never 0.
        pvalue_error_ : float
            Its Monte Carlo standard error; 0 where there is none.
        zscore_ : float
            The statistic standardised by its null; larger means more different.
        effect_size_ : float
            The largest gap between the samples' shares of ``sample_scores_``, from 0
            (alike) to 1 (apart); see :ref:`effects`.
        effect_interval_ : tuple of float or None
            Its 95% interval. None if the scores saw the labels or were chosen by them.
        method_ : str
            ``"exact"``, ``"permutation"``, ``"asymptotic"`` or, with weights,
            ``"bootstrap"``.
        null_distribution_ : ndarray or None
            The statistic under the random labellings or under every split. None if
            none were needed.
        bundle_size_ : int
            How many rows moved together; see :ref:`bundles`.
        symmetry_stats_ : ndarray of shape (n_samples, 2**depth - 1)
            AUGUST's symmetry statistics of ``sample_scores_``, for each sample against
            the rest.
        sample_labels_ : ndarray of shape (n_rows,)
            Each input row's sample: 0 for X, 1 for Y, and so on; -1 if it was omitted,
            and then its entry in ``sample_scores_`` is NaN.
        n_samples_ : tuple of int
            The number of rows of each sample that were used.
        effective_sizes_ : tuple of float
            The equally weighted rows, or groups, that each sample is worth.
        classes_ : ndarray of shape (n_samples,)
            The sorted labels, of which the first plays X; 0 and 1 for ``fit(X, Y)``.
        balance_ : dict of columns
            Only with ``covariates``: each ``covariate``'s standardised difference
            ``before`` and ``after`` the adjustment; see :ref:`covariates`.
        n_features_in_ : int
            The number of columns.
        feature_names_in_ : ndarray of shape (n_features,)
            The columns' names, if they are all strings.
        """,
    "sizes": """
        n_samples : int, or a tuple for X and Y, default=100
            The number of rows in each sample.
        n_features : int
            The number of columns.
        """,
    "shift_and_scale": """
        shift : float or array-like of shape (n_features,), default=0.0
            Added to Y.
        scale : float or array-like of shape (n_features,), default=1.0
            Multiplies Y, before the shift.
        """,
    "seed_and_samples": """
        random_state : int, Generator or RandomState, default=None
            Seeds the draw.

        Returns
        -------
        X : ndarray of shape (m, n_features)
            The first sample.
        Y : ndarray of shape (n, n_features)
            The second sample.
        """,
    "fitted": """
        estimator : two-sample test, or Pipeline that ends in one
            Already fitted.
        """,
    "ax_and_display": """
        ax : matplotlib Axes, default=None
            Where to draw; None makes a new figure.

        Returns
        -------
        display : object
            The display, drawn.
        """,
    "display": """
        ax_ : matplotlib Axes
            The axes drawn on.
        figure_ : matplotlib Figure
            Their figure.
        """,
    "witness": """
        sample_scores_ : ndarray of shape (n_rows,)
            How much more like X than like Y each row is, itself left out.
        """,
    "edges": """
        edges_ : ndarray of shape (n_edges, 2)
            The graph, as pairs of input rows.
        sample_scores_ : ndarray of shape (n_rows,)
            The share of X among each row's neighbours, less the share of Y.
        """,
}

#: Families of related classes: their names, separated by spaces, and a description. The
#: See Also section of each class lists the others of its families.
_FAMILIES = {
    "OmnibusTest FeaturewiseTest PostHocTest TwoSampleReport": "General tests.",
    "OmnibusTest TwoSampleSearch ClassifierTest PermutationTest": "Made to order.",
    "LocalTest LocalDisplay FeaturewiseTest TwoSampleReport": "Where samples differ.",
    "AugustTest ECDFTest RankTest ContingencyTest": "Tests of one column.",
    "EnergyTest MMDTest AslanZechTest PermanovaTest": "Sums over pairs of rows.",
    "BiswasGhoshTest MarginalCvMTest HamiltonianRunTest": "For many features.",
    "BallDivergenceTest HallTajvidiTest NearestNeighborTest": "On nearest neighbours.",
    "HamiltonianRunTest FriedmanRafskyTest EdgeCountTest CrossMatchTest": "On graphs.",
    "SymmetryDisplay NullDistributionDisplay FeaturewiseDisplay GraphDisplay": "Plots.",
}


#: A line that holds only the name of an entry, in braces.
_PLACEHOLDER = re.compile(
    rf"^(?P<indentation> *)\{{(?P<name>{'|'.join(_ENTRIES)})\}}$", re.MULTILINE
)


def documented(thing: T) -> T:
    """Fill the entries into the docstring of a class or function, and give it back.

    A class of one of the families also gets a See Also section.
    """
    docstring = thing.__doc__
    if not docstring:
        return thing
    related = _related(getattr(thing, "__name__", ""))
    if related:
        docstring = f"{cleandoc(docstring)}\n\nSee Also\n--------\n{related}"
    thing.__doc__ = _PLACEHOLDER.sub(_entry, docstring)
    return thing


def _related(name: str) -> str:
    """Give a line of See Also for each family that has a class of this name."""
    lines = []
    for family, text in _FAMILIES.items():
        names = family.split()
        if name in names:
            names.remove(name)
            lines.append(f"{', '.join(names)} : {text}\n")
    return "".join(lines)


def _entry(placeholder: re.Match[str]) -> str:
    """Give the text of ``_ENTRIES`` for a matched placeholder, at its indentation."""
    text = dedent(_ENTRIES[placeholder["name"]]).strip()
    return indent(text, placeholder["indentation"])
