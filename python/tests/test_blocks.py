import numpy as np
import pandas as pd
import pytest

import krig


def test_a_block_has_the_mean_of_its_covariance():
    model = krig.GPRegressor("matern32(length=2, sd=1)", noise=0.1).fit({"x": [0, 1, 5, 6]}, [0, 1, 1, 0])
    cells = pd.DataFrame({"x": np.linspace(0, 6, 12), "field": ["west"] * 8 + ["east"] * 4})
    blocks = model.predict_by(cells, "field")
    mean, covariance = model.predict(cells[8:], return_cov=True)
    assert blocks.index.tolist() == ["west", "east"] and blocks.points.tolist() == [8, 4]
    assert blocks.loc["east", ["mean", "sd"]].tolist() == pytest.approx([mean.mean(), covariance.mean() ** 0.5])
    assert np.array_equal(model.predict_by(cells[["x"]], cells.field.to_numpy()), blocks)
