"""The scikit-learn estimator of numbers."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from . import _data, _options, _tables
from ._cluster import ClientChoice
from ._core import Fields, Floats, ask, warn
from ._estimator import Estimator
from ._model import Progress


class GPRegressor(MultiOutputMixin, RegressorMixin, Estimator):
    """Gaussian-process regression, with the formulas and model files of the krig command.

    Every number is in the data's own units, and every spread is a standard deviation. The columns of a
    data frame keep their names, and those of an array are c1, c2 and so on. Text is a category, dates
    are in days, and rows with missing values are left out.

    Parameters
    ----------
    kernel : a formula, "auto" or "search"; a list of them is a mixture
    mean : "zero", "constant", "linear", another formula or "auto"; one, or one for each kernel
    noise : its sd: "fit", a number, the name of a column of X or a formula; one, or one for each kernel
    weights : a mixture's prior weights: "equal", "fit" or a number for each kernel
    task : the column of X that tells apart the tasks of a long table
    y_transform : "none", "log", "boxcox" or "boxcox(0.5)"; predictions are in the original units either way
    planar : whether to take longitude and latitude as plain numbers
    solver : "auto", "exact", "vecchia", "inducing" or "features"
    neighbors, inducing : the size of the Vecchia solver, or of the inducing or features solver
    optimize_inducing : whether to move the inducing points
    time_limit : the seconds after which the search stops, and keeps the best fit so far
    threads : by default OMP_NUM_THREADS, or else one for each processor
    random_state : the seed of the search
    likelihood : a formula such as "student", "zeros" or "counts(exposure=hours)", where hours is a column of X
    average : whether predictions average over the parameters

    The kernels "auto" and "search" choose a likelihood and a transform that are left as None, and average. Any
    other kernel is then gaussian, with no transform and the most probable parameters.

    Attributes
    ----------
    kernel_ : the fitted formula, valid as input
    summary_ : what `krig fit --json` prints, as a dict
    n_features_in_, feature_names_in_ : as in scikit-learn
    """

    def __init__(
        self,
        kernel: _options.Formulas = "auto",
        *,
        mean: _options.Formulas = "constant",
        noise: _options.Noise = "fit",
        weights: str | Sequence[float] = "equal",
        task: str | None = None,
        y_transform: str | None = None,
        planar: bool = False,
        solver: str = "auto",
        neighbors: int | None = None,
        inducing: int | None = None,
        optimize_inducing: bool = False,
        time_limit: float | None = None,
        threads: int | None = None,
        random_state: _options.Seed = 0,
        likelihood: str | None = None,
        average: bool | None = None,
    ) -> None:
        self.kernel = kernel
        self.mean = mean
        self.noise = noise
        self.weights = weights
        self.task = task
        self.y_transform = y_transform
        self.planar = planar
        self.solver = solver
        self.neighbors = neighbors
        self.inducing = inducing
        self.optimize_inducing = optimize_inducing
        self.time_limit = time_limit
        self.threads = threads
        self.random_state = random_state
        self.likelihood = likelihood
        self.average = average

    def _settings(self, columns: Sequence[str] = ()) -> Fields:
        noise_column = self.noise.strip("`") if isinstance(self.noise, str) and self.noise != "fit" else ""
        noise_column = noise_column if noise_column in columns else ""
        return {
            **self._shared_settings("fit" if noise_column else self.noise),
            "x": [name for name in columns if name != noise_column],
            "noiseColumn": noise_column,
            "task": str(self.task or ""),
            "transform": str(self.y_transform or ""),
            "likelihood": str(self.likelihood or ""),
        }

    def fit(
        self,
        X: Any,
        y: Any,
        *,
        noise: Any = None,
        progress: Callable[[Progress], object] | None = None,
        client: ClientChoice = None,
    ) -> Self:
        """Fit the model. The columns of a 2-D y are fitted together, as tasks. Text such as "<0.8" is censored.

        noise gives each row's sd, or the covariance of all the rows' noise. progress is called a few
        times a second with the best fit so far. client is the Dask client that shares the work: by
        default the current one, if there is one, and with False none.
        """
        columns, has_names = _data.inputs(X, self)
        targets, flat = _data.targets(y, self)
        options, table = self._settings(list(columns)), dict(columns)
        for name, values in targets.items():
            name = _data.unused(name, table)
            table[name], options["y"] = values, [*options.get("y", []), name]
        if noise is not None:
            if options["noiseColumn"]:
                raise ValueError(f'the noise is given twice: as column "{self.noise}", and to fit')
            if (noise := _data.noise(noise, len(values))).ndim == 2:
                options["covariance"] = noise
            else:
                options["noiseColumn"] = _data.unused("noise", table)
                table[options["noiseColumn"]] = noise
        return self._adopt(self._fit(table, options, progress, client), list(columns), has_names, flat)

    def _stack(self, arrays: list[Floats]) -> Floats:
        return arrays[0] if self._flat else np.stack(arrays, axis=-1)

    def predict(self, X: Any, return_std: bool = False, return_cov: bool = False, *, noisy: bool = False) -> Any:
        """Return the mean at each row, and if asked its sd or the covariance between the rows.

        The spread is that of the underlying function, or with noisy that of new measurements. Several
        targets add a last axis. A row with a missing input gives NaN.
        """
        if return_std and return_cov:
            raise ValueError("ask for at most one of return_std and return_cov")
        points = _tables.encode(self._points(X))
        results = self._predict(points, noisy)
        if "class" in results[0]:
            raise ValueError("y holds classes, which have no mean; use GPClassifier, or predict_frame")
        mean = self._stack([r["mean"] for r in results])
        if return_std:
            return mean, self._stack([r["sd_obs" if noisy else "sd"] for r in results])
        if not return_cov:
            return mean
        matrices = []
        for target, result in zip(self.summary_["y"], results, strict=True):
            entries = ask("covariance", model=self._model.call, points=points, options={"target": target})["entries"]
            matrices.append(entries.reshape(len(mean), len(mean)))
            if noisy:
                np.fill_diagonal(matrices[-1], result["sd_obs"] ** 2)
        return mean, self._stack(matrices)

    def predict_frame(
        self,
        X: Any,
        *,
        level: float = 0.95,
        components: bool = False,
        local: bool = False,
        gradient: bool = False,
        quantiles: float | Sequence[float] = (),
        above: float | None = None,
    ) -> pd.DataFrame:
        """Return the columns that `krig predict` adds: mean, sd, sd_obs, lower, upper and any that are asked for.

        quantiles adds a column such as q0.025 for each probability, and above adds p_above: the chance that a
        new measurement exceeds that value.
        """
        if not 0 < level < 1:
            raise ValueError(f"level must be between 0 and 1, such as 0.95, not {level!r}")
        if above is not None and not math.isfinite(above):
            raise ValueError(f"above must be a finite number, not {above!r}")
        asked = {
            "level": level,
            "components": bool(components),
            "local": bool(local),
            "gradient": bool(gradient),
            "quantiles": _options.probabilities("quantiles", quantiles),
            "above": above,
        }
        results = self._predict(_tables.encode(self._points(X)), True, **asked)
        columns = {
            f"{target}_{name}" if len(results) > 1 else name: values
            for target, result in zip(self.summary_["y"], results, strict=True)
            for name, values in result.items()
        }
        return pd.DataFrame(columns, index=X.index if isinstance(X, pd.DataFrame) else None)

    def predict_by(self, X: Any, by: Any, *, level: float = 0.95) -> pd.DataFrame:
        """Return the table of `krig predict --by`: the function's mean over each group of rows, with its sd.

        by is the name of a column of X, or else a label for each row. The groups are the index.
        """
        if not 0 < level < 1:
            raise ValueError(f"level must be between 0 and 1, such as 0.95, not {level!r}")
        points, named = self._points(X), isinstance(by, str)
        codes, labels = pd.Series(X[by] if named else by).factorize()
        name = _data.unused("by", points)
        table = _tables.encode(points | {name: np.where(codes < 0, np.nan, codes)})
        columns: Fields = {}
        for target in self.summary_["y"]:
            options = {"by": name, "target": target, "level": level}
            reply = ask("blocks", model=self._model.call, points=table, options=options)
            warn(reply["warnings"])
            prefix = f"{target}_" if len(self.summary_["y"]) > 1 else ""
            columns |= {prefix + key: values for key, values in _tables.decode(reply["columns"]).items()}
        groups = labels[np.asarray(_tables.decode(reply["groups"])[name], int)]
        return pd.DataFrame(columns | {"points": reply["points"]}, index=groups.rename(by if named else None))

    def ahead(self, steps: int) -> pd.DataFrame:
        """Return the points of a series' next steps, at its own spacing, to predict or sample at."""
        check_is_fitted(self)
        options = {"steps": _options.whole("steps", steps)}
        return pd.DataFrame(_tables.decode(ask("ahead", model=self._model.call, options=options)["columns"]))

    def sample_y(
        self, X: Any, n_samples: int = 1, random_state: _options.Seed = 0, *, noisy: bool = False, prior: bool = False
    ) -> Floats:
        """Draw jointly at the rows, in the shape (rows, n_samples) or (rows, targets, n_samples).

        noisy draws new measurements in place of the function, and prior draws as if there were no data.
        Classes draw their probabilities as targets do, or with noisy their labels.
        """
        points, count = _tables.encode(self._points(X)), _options.whole("n_samples", n_samples)
        options = {"n": count, "seed": _options.seed(random_state), "noise": bool(noisy), "prior": bool(prior)}
        drawn = _tables.decode(ask("sample", model=self._model.call, points=points, options=options)["columns"])
        if self.summary_.get("likelihood") == "classes":
            classes = [""] if noisy else [f"p_{label}_" for label in self.summary_["labels"]]
            samples = np.array([[drawn[f"{prefix}sample{k + 1}"] for k in range(count)] for prefix in classes])
            return samples[0].T if noisy else samples.transpose(2, 0, 1)
        prefixes = [f"{target}_" for target in self.summary_["y"]] if len(drawn) > count else [""]
        samples = np.array([[drawn[f"{prefix}sample{k + 1}"] for k in range(count)] for prefix in prefixes])
        return samples[0].T if self._flat else samples.transpose(2, 0, 1)

    def update(self, X: Any, y: Any, *, noise: Any = None, refit: bool = False, client: ClientChoice = None) -> Self:
        """Add rows. The kernel's parameters stay as they were, unless refit is set."""
        table, names = self._points(X), self.summary_["y"]
        targets, _ = _data.targets(y, self)
        if len(targets) != len(names):
            raise ValueError(f"y has {len(targets)} columns, and the model predicts {len(names)}")
        table |= targets if set(targets) == set(names) else dict(zip(names, targets.values(), strict=True))
        if noise is not None:
            if "noise_column" not in self.summary_:
                raise ValueError("the model was fitted without a noise for each row, so it cannot take one now")
            table[self.summary_["noise_column"]] = noise
        return self._update(table, refit, client)
