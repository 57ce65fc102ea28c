import numpy as np
import pandas as pd

from krig import GPRegressor


def test_ahead_goes_on_by_calendar_months():
    months = pd.DataFrame({"month": pd.date_range("2022-01-01", periods=24, freq="MS")})
    model = GPRegressor("trend(month)").fit(months, np.arange(24) + 0.05 * np.sin(np.arange(24) ** 2))
    later = model.ahead(3)
    assert list(later["month"]) == list(pd.date_range("2024-01-01", periods=3, freq="MS"))
    np.testing.assert_allclose(model.predict_frame(later)["mean"], [24, 25, 26], atol=0.3)
