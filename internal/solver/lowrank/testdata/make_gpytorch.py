"""Writes gpytorch.json, beside this file: GPyTorch's collapsed bound at fixed parameters."""

import json
from pathlib import Path

import torch

# GPyTorch asks for a compiler that PyTorch has dropped, for routines that are not used here.
torch.jit.script = lambda function: function
import gpytorch  # noqa: E402

torch.set_default_dtype(torch.float64)
torch.manual_seed(0)
x, z = (5 * torch.rand(60, 2)).round(decimals=3), (5 * torch.rand(12, 2)).round(decimals=3)
y = (x[:, 0].sin() * x[:, 1] + 0.2 * torch.randn(len(x))).round(decimals=3)

likelihood = gpytorch.likelihoods.GaussianLikelihood()
kernel = gpytorch.kernels.ScaleKernel(gpytorch.kernels.MaternKernel(2.5, ard_num_dims=2))
likelihood.noise, kernel.outputscale, kernel.base_kernel.lengthscale = 0.3**2, 1.5**2, torch.tensor([0.8, 1.9])


class Sparse(gpytorch.models.ExactGP):
    def __init__(self):
        super().__init__(x, y, likelihood)
        self.kernel = gpytorch.kernels.InducingPointKernel(kernel, z, likelihood)

    def forward(self, x):
        return gpytorch.distributions.MultivariateNormal(torch.zeros(len(x)), self.kernel(x))


model = Sparse()
nlml = -len(y) * gpytorch.mlls.ExactMarginalLogLikelihood(likelihood, model)(model(x), y).item()
out = {"x": x.T.tolist(), "z": z.T.tolist(), "y": y.tolist(), "nlml": nlml}
Path(__file__).with_name("gpytorch.json").write_text(json.dumps(out) + "\n")
