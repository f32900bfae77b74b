"""Puts the shared library, its header and the command into the wheel."""

import json
import os
import re
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


def platform_tag(binaries: list[Path]) -> str:
    """The manylinux tag of the newest glibc that the binaries need (PEP 600); off glibc, the platform's own."""
    platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    minors = [int(minor) for binary in binaries for minor in re.findall(rb"GLIBC_2\.(\d+)", binary.read_bytes())]
    return platform.replace("linux", f"manylinux_2_{max(minors)}") if minors else platform


class CargoHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # The tests set LINKQ_PROFILE=dev, so that the wheel reuses their build.
        profile = os.environ.get("LINKQ_PROFILE", "packaged")
        command = [
            "cargo",
            "build",
            "--profile",
            profile,
            "--locked",
            "--features",
            "cli",
            "--message-format=json-render-diagnostics",
        ]
        if profile == "dev":
            # Cargo gives the dependencies the features that they have in the tests only if it builds a test too.
            command += ["--lib", "--bins", "--test", "generated"]
        try:
            built = subprocess.run(command, cwd=self.root, check=True, stdout=subprocess.PIPE, text=True).stdout
        except FileNotFoundError:
            raise RuntimeError("building linkq from source needs Rust's cargo; a wheel does not") from None
        files = [Path(name) for line in built.splitlines() for name in json.loads(line).get("filenames", [])]
        program = next(file for file in files if file.name in ("linkq", "linkq.exe"))
        build_data["shared_scripts"][str(program)] = program.name
        library = next(file for file in files if file.name in ("liblinkq.so", "liblinkq.dylib", "linkq.dll"))
        build_data["force_include"][str(library)] = "linkq/liblinkq.so"
        for header in ("linkq.h", "linkq.cdef"):
            build_data["force_include"][str(Path(self.root, "include", header))] = f"linkq/{header}"
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + platform_tag([library, program])
