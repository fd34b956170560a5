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

#: The options of ``check_array`` under which it converts and refuses next to nothing.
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
        selected = self.get_support(indices=True)
        table = as_container(X, "X")
        if is_frame(table):
            table = self._checked_features(table)
        else:
            X = validate_data(self, X, reset=False, **_AS_IT_IS)
        if not len(selected):
            warn("No features were selected: no column was shown to differ.")
        if is_frame(table):
            return self._select_from_frame(table, selected)
        return X[:, selected]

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

    def _checked_features(self, frame: Any) -> Any:
        """Give the frame without the columns that the fit used for its design.

        scikit-learn's own check objects if the remaining columns are not the features
        that were fitted.
        """
        features = self._features_among(frame.columns)
        if len(features) < frame.shape[1]:
            frame = take_columns(frame, features)
        # Older scikit-learn does not find the names of every kind of frame, so it is
        # asked only for its message when they differ.
        if list(frame.columns) != list(getattr(self, "feature_names_in_", ())):
            validate_data(self, native(frame), reset=False, skip_check_array=True)
        return frame

    def _features_among(self, names: Any) -> list[int]:
        """List the places of the names that the fit did not use for its design."""
        of_design: set[str] = set()
        # A test that is not fitted has no keywords.
        for value in getattr(self, "_keywords_", {}).values():
            columns = value if isinstance(value, tuple | list) else [value]
            of_design.update(name for name in columns if isinstance(name, str))
        return [j for j, name in enumerate(names) if name not in of_design]

    def _select_from_frame(self, frame: Any, selected: NDArray[Any]) -> Any:
        """Give the selected columns, in the container that ``transform`` promises.

        scikit-learn wraps an array as ``set_output`` asks. An array would lose the
        types of text and times, and pandas' index, so those stay in a frame.
        """
        output = self._output_container()
        library = frame.implementation
        is_numeric = all(
            dtype.is_numeric() or dtype == nw.Boolean for dtype in frame.schema.values()
        )
        if output == "default":
            stays_as_it_is = not is_numeric
        else:
            stays_as_it_is = library.is_pandas() or output == library.value
        if stays_as_it_is:
            return native(take_columns(frame, selected.tolist()))
        if is_numeric:
            return check_array(native(frame), **_AS_IT_IS)[:, selected]
        columns = take_columns(frame, selected.tolist())
        return columns.to_pandas() if output == "pandas" else columns.to_polars()

    def _output_container(self) -> str:
        """Give what ``set_output`` asks for, or else scikit-learn's configuration."""
        output = getattr(self, "_sklearn_output_config", {}).get("transform")
        return get_config()["transform_output"] if output is None else output
