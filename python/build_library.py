"""Compiles the Go core into the wheel."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags

LIBRARY = "libkrig" + {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")


class BuildLibrary(BuildHookInterface[Any]):
    """Builds the shared library: beside the source for an editable install, and otherwise out of the tree."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        go = shutil.which("go")
        if go is None:
            raise SystemExit(
                "building krig needs Go (https://go.dev/dl/) and a C compiler; a built wheel needs neither"
            )
        self.scratch = tempfile.TemporaryDirectory()
        built = Path(self.scratch.name, LIBRARY)
        flags = ["-buildmode=c-shared", "-buildvcs=false", "-trimpath", "-ldflags=-s -w"]
        environment = os.environ | {"CGO_ENABLED": "1", "GOWORK": "off"}
        if subprocess.run(
            [go, "build", *flags, "-o", built, "./cmd/libkrig"], cwd=self.root, env=environment
        ).returncode:
            raise SystemExit("go could not build krig's library; it needs the Go named in go.mod and a C compiler")
        if version == "editable":
            target = Path(self.root, "python", "krig", LIBRARY)
            target.unlink(missing_ok=True)  # a running program may have the old one mapped
            shutil.copy(built, target)
        else:
            build_data["force_include"][str(built)] = f"krig/{LIBRARY}"
        # Only auditwheel can vouch for a manylinux or musllinux tag.
        platform = next(tag for tag in platform_tags() if not tag.startswith(("manylinux", "musllinux")))
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
