import pandas as pd
import pytest

import krig

SQUARE = pd.DataFrame({"x": [0, 1, 0, 1], "y": [0, 0, 1, 1], "z": [0, 1, 2, 3]})


def test_directions_a_model_and_a_picture(tmp_path):
    model = krig.GPRegressor("white(sd=1)", noise=1).fit(SQUARE[["x", "y"]], SQUARE.z)
    table = krig.variogram(SQUARE, directions=2, bins=1, max_lag=1.2, model=model, plot=tmp_path / "v.png")
    assert table[["direction", "pairs", "semivariance", "model"]].to_numpy().tolist() == [[0, 2, 2, 2], [90, 2, 0.5, 2]]
    assert (tmp_path / "v.png").read_bytes().startswith(b"\x89PNG")


def test_faults():
    with pytest.raises(ValueError, match='no column "w"'):
        krig.variogram(SQUARE, "w")
    with pytest.raises(TypeError, match="named columns"):
        krig.variogram(SQUARE.to_numpy(), "z")
