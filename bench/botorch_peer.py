"""BoTorch's usual loop on the unit cube: its default model, refitted at each step, and log expected improvement."""

import time
import warnings

import torch
from objectives import Objective

# As many climbs as krig makes. BoTorch's tutorials take 10 or 20, from 512 points.
RESTARTS, RAW_SAMPLES = 5, 256


def minimise(objective: Objective, seed: int) -> tuple[float, float]:
    """Return the regret and the CPU seconds. A second output must be at most 0."""
    # GPyTorch still asks for a compiler that PyTorch has dropped, in a solver that small data never reach.
    setattr(torch.jit, "script", lambda function: function)  # noqa: B010
    from botorch.acquisition.analytic import LogConstrainedExpectedImprovement, LogExpectedImprovement
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from gpytorch.mlls import ExactMarginalLogLikelihood

    warnings.simplefilter("ignore")
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    start, inputs = time.process_time(), objective.box.count("=")
    bounds = torch.tensor([[0.0] * inputs, [1.0] * inputs], dtype=torch.float64)

    def measure(points: torch.Tensor) -> torch.Tensor:
        return -torch.tensor([list(objective.measure(p).values()) for p in points.tolist()], dtype=torch.float64)

    def best(y: torch.Tensor) -> torch.Tensor:
        return torch.where((y[:, 1:] >= 0).all(dim=1), y[:, 0], y[:, 0].min()).max()

    x = torch.quasirandom.SobolEngine(inputs, scramble=True, seed=seed).draw(4 + 2 * inputs, dtype=torch.float64)
    y = measure(x)
    while len(x) < objective.budget:
        model = SingleTaskGP(x, y)
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        if y.shape[1] == 1:
            acquisition = LogExpectedImprovement(model, best(y))
        else:
            acquisition = LogConstrainedExpectedImprovement(model, best(y), 0, {1: (0.0, None)})
        point, _ = optimize_acqf(acquisition, bounds, q=1, num_restarts=RESTARTS, raw_samples=RAW_SAMPLES)
        x, y = torch.cat([x, point]), torch.cat([y, measure(point)])
    return -float(best(y)) - objective.minimum, time.process_time() - start
