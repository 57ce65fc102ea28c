"""Installs krig as its users do: outside the checkout, in environments of their own."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

MODULE = "github.com/krig/krig"


def run(*command, cwd, **environment):
    done = subprocess.run(command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(root, tmp_path_factory):
    """A git repository of the checkout's files as they are now."""
    folder = tmp_path_factory.mktemp("source") / "krig"
    for name in run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=root).split("\0"):
        if (root / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(root / name, folder / name)
    run("git", "init", "--initial-branch=main", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", "-c", "user.name=test", "-c", "user.email=", "commit", "--no-gpg-sign", "-m", "Test", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def built(repository, tmp_path_factory):
    """The sdist, and the wheel that is built from it."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, cwd=repository)
    return folder


@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_the_readme_example_runs(source, repository, built, tmp_path):
    venv.create(tmp_path / "venv")
    python, path = tmp_path / "venv" / "bin" / "python", os.environ["PATH"]
    if source == "wheel":
        (wanted,), path = built.glob("krig-*-py3-none-*.whl"), ""  # which leaves no Go
        assert not wanted.name.endswith("any.whl")
    else:
        wanted = next(built.glob("*.tar.gz")) if source == "sdist" else f"git+{repository.as_uri()}"
    if source != "wheel":  # the dependencies are the same each time, and slow to install
        lender = Path(run(python, "-c", "import site; print(site.getsitepackages()[0])", cwd=tmp_path).strip())
        (lender / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    flags = (
        ["--no-compile", "-c", repository / "python" / "requirements.txt"] if source == "wheel" else ["--no-deps", "-I"]
    )
    run(sys.executable, "-m", "pip", "--python", python, "install", *flags, wanted, cwd=tmp_path, PATH=path)

    (example,) = re.findall(r"```python\n(.*?)```", (repository / "python" / "README.md").read_text(), re.DOTALL)
    printed = run(python, "-c", example + "print(krig.__file__)", cwd=tmp_path, PATH="").splitlines()
    mean, sd = map(float, re.findall(r"\d\.\d\d", printed[0]))
    assert abs(mean - 0.598) < 3 * sd < 0.3 and printed[1] == "0 gaps are left"
    assert Path(printed[2]).is_relative_to(tmp_path)


PROGRAM = f"""
package main

import (
	"context"
	"fmt"

	"{MODULE}"
)

func main() {{
	x := krig.Column{{Name: "x", Values: []float64{{0, 1, 2, 3, 4}}}}
	y := krig.Column{{Name: "y", Values: []float64{{0, 2, 4, 6, 8}}}}
	model, err := krig.Fit(context.Background(), krig.Table{{x, y}}, krig.Options{{Y: []string{{"y"}}}})
	if err != nil {{
		panic(err)
	}}
	x.Values = []float64{{2.5}}
	p, err := model.Predict(context.Background(), krig.Table{{x}}, krig.PredictOptions{{}})
	fmt.Printf("%.1f %v", p.Mean[0], err)
}}
"""


@pytest.fixture
def environment(repository, tmp_path):
    """Go asks git for the module, and git finds it in a local folder. All else comes from Go's cache."""
    run("go", "mod", "download", cwd=repository)
    cache = Path(run("go", "env", "GOMODCACHE", cwd=tmp_path).strip())
    yield {
        "GOPRIVATE": MODULE,
        "GOPROXY": (cache / "cache" / "download").as_uri(),
        "GOSUMDB": "off",
        "GOFLAGS": "-modcacherw",
        "GOBIN": str(tmp_path),
        "GIT_ALLOW_PROTOCOL": "file",
        "GIT_CONFIG_COUNT": "1",
        "GIT_CONFIG_KEY_0": f"url.{repository.as_uri()}.insteadOf",
        "GIT_CONFIG_VALUE_0": f"https://{MODULE}",
    }
    commit = run("git", "rev-parse", "HEAD", cwd=repository)[:12]
    for copy in cache.glob(f"{MODULE}@*-{commit}"):
        shutil.rmtree(copy)
    for download in cache.glob(f"cache/download/{MODULE}/@v/*-{commit}.*"):
        download.unlink()


def test_the_binary_and_the_library_install_from_git(repository, environment, tmp_path):
    run("go", "install", f"{MODULE}/cmd/krig@main", cwd=tmp_path, **environment)
    cloudy = repository / "examples" / "cloudy.nc"
    assert "filled 4,873 gaps" in run(
        tmp_path / "krig", "fill", cloudy, "--kernel=matern32", "-o", "f.nc", cwd=tmp_path
    )

    (tmp_path / "user").mkdir()
    (tmp_path / "user" / "main.go").write_text(PROGRAM)
    for step in (["mod", "init", "user"], ["get", f"{MODULE}@main"], ["run", "."]):
        printed = run("go", *step, cwd=tmp_path / "user", **environment)
    assert printed == "5.0 <nil>"
