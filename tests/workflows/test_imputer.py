import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import tnet

rng = np.random.default_rng(0)
HIDDEN = rng.normal(size=(120, 2))
TRUTH = (HIDDEN @ rng.normal(size=(2, 12)) + 5) * np.logspace(-3, 3, 12)
GAPPY = np.where(rng.random(TRUTH.shape) < 0.25, np.nan, TRUTH)


@pytest.mark.filterwarnings("ignore")
def test_scikit_learn_accepts_it():
    check_estimator(tnet.Imputer("tt", tnet.solvers.ALS(iterations=5, restarts=0), 2))


def test_unseen_samples_in_mixed_units_are_recovered_each_on_its_own():
    imputer = tnet.Imputer("tt", rank=3).fit(GAPPY[:90])
    filled = imputer.transform(GAPPY[90:])
    assert np.abs((filled - TRUTH[90:]) / TRUTH.std(axis=0)).max() < 0.05
    assert_array_equal(filled[~np.isnan(GAPPY[90:])], TRUTH[90:][~np.isnan(GAPPY[90:])])
    rough = tnet.Imputer("tt", rank=1).fit(GAPPY[:90])
    assert_allclose(rough.transform(GAPPY[95:97]), rough.transform(GAPPY[90:])[5:7])


def test_it_beats_the_mean_in_a_pipeline():
    ours, mean = (
        cross_val_score(make_pipeline(imputer, Ridge(1e-6)), GAPPY, HIDDEN[:, 0], cv=2).mean()
        for imputer in (tnet.Imputer("tt", rank=3), SimpleImputer())
    )
    assert ours > 0.99 > mean


def test_frames_tensor_samples_and_empty_rows():
    frame = pd.DataFrame(GAPPY).add_prefix("f")
    frame.iloc[3] = np.nan
    imputer = tnet.Imputer("tt", rank=3, sample_shape=(3, 4)).set_output(transform="pandas")
    filled = imputer.fit_transform(frame)
    assert imputer.model_.shape == (120, 3, 4) and filled.columns.equals(frame.columns)
    assert_allclose(filled.iloc[3], frame.mean())
    with pytest.raises(tnet.TnetError, match="15 features, and X has 12"):
        tnet.Imputer(sample_shape=(3, 5)).fit(frame)


def test_beside_words_a_sentinel_stays_and_a_network_is_refused():
    frame = pd.DataFrame({"c": ["a", "b"] * 20, "x": [-9999, np.nan, *np.linspace(1, 2, 38)]})
    with pytest.warns(UserWarning, match="-9999"):
        imputer = tnet.Imputer().fit(frame)
        filled = imputer.transform(frame)
    assert filled.x[0] == -9999 and 1 < filled.x[1] < 2 and imputer.transform(frame[:0]).empty
    with pytest.raises(tnet.TnetError, match="'c' holds"):
        tnet.Imputer("tt", rank=1).fit(frame)
