import pandas as pd
import pytest

import sklearn_twosample as ts


def test_times_that_lost_their_last_digits_are_named_and_the_cure_works(rng):
    times = pd.Timestamp("2024") + pd.to_timedelta(rng.integers(10**15, size=50))
    table = pd.DataFrame({"seen": times})
    saved, test = table.astype("datetime64[ms]"), ts.FeaturewiseTest(random_state=0)
    with pytest.warns(UserWarning, match="'seen', the pairs differ only in their last"):
        test.fit(table, saved, paired=True)
    assert test.fit(table.astype(saved.dtypes), saved, paired=True).pvalue_ == 1
