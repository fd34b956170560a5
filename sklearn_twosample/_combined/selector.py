"""A test of each column as a scikit-learn feature selector."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray
from sklearn import get_config
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_array, validate_data

from .._input.containers import as_container, is_frame, native, take_columns
from .._warnings import warn

_AS_IT_IS = {"dtype": None, "accept_sparse": "csr", "ensure_all_finite": False}


class ColumnSelector(SelectorMixin):
    """Like ``SelectKBest``, but it takes text, and leaves out the design's columns."""

    def transform(self, X: Any) -> Any:
        """Keep the selected columns.

        Parameters
        ----------
        X : array-like or frame of shape (n_rows, n_features)
            Rows with the columns that the test was fitted on.

        Returns
        -------
        selected : array or frame of shape (n_rows, n_selected)
            What ``set_output`` asks for. By default, a frame of the same library,
            unless it holds numbers alone.
        """
        chosen, table = self.get_support(indices=True), as_container(X, "X")
        if not is_frame(table):
            X = validate_data(self, X, reset=False, **_AS_IT_IS)
        else:
            kept = self._features_among(table.columns)
            table = take_columns(table, kept) if len(kept) < table.shape[1] else table
            # Older scikit-learn does not find the names of every kind of frame.
            if list(table.columns) != list(getattr(self, "feature_names_in_", ())):
                validate_data(self, native(table), reset=False, skip_check_array=True)
        if not len(chosen):
            warn("No features were selected: no column was shown to differ.")
        return self._of_frame(table, chosen) if is_frame(table) else X[:, chosen]

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """Give the names of the selected columns.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of the input's columns, with or without those of the design.

        Returns
        -------
        feature_names_out : ndarray of str objects
            The names that are kept.
        """
        if input_features is not None:
            names = np.asarray(input_features, object)
            input_features = names[self._features_among(names)]
        return super().get_feature_names_out(input_features)

    def _features_among(self, names: Any) -> list[int]:
        design = {
            name
            for value in getattr(self, "_keywords_", {}).values()
            for name in (value if isinstance(value, tuple | list) else [value])
            if isinstance(name, str)
        }
        return [j for j, name in enumerate(names) if name not in design]

    def _of_frame(self, table: Any, chosen: NDArray[Any]) -> Any:
        output = getattr(self, "_sklearn_output_config", {}).get("transform")
        output = output or get_config()["transform_output"]
        is_mixed = not all(
            dtype.is_numeric() or dtype == nw.Boolean for dtype in table.schema.values()
        )
        is_kept = table.implementation.is_pandas() and output != "default"
        if not (is_mixed or is_kept or output == table.implementation.value):
            return check_array(native(table), **_AS_IT_IS)[:, chosen]
        selected = take_columns(table, chosen.tolist())
        if output in ("default", table.implementation.value) or is_kept:
            return native(selected)
        return selected.to_pandas() if output == "pandas" else selected.to_polars()
