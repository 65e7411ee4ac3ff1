"""What `sam build` made, and a copy of it that can run on this machine."""

import os
import shutil
import subprocess
from importlib.metadata import distributions
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / ".aws-sam" / "build"
PIP = ROOT / ".venv-sam" / "bin" / "pip"
"""The project's own environment has none."""
SITE = Path("CoreLayer", "python")


def built_template(build=BUILD):
    return yaml.safe_load((build / "template.yaml").read_text())


def functions():
    resources = built_template()["Resources"]
    return {
        name: r["Properties"] for name, r in resources.items() if r["Type"] == "AWS::Serverless::Function"
    }


def lambda_python():
    """Python 3.13, if the layer's Makefile would have found it."""
    python = shutil.which(os.environ.get("LAMBDA_PYTHON", "python3.13"))
    found = python and subprocess.run([python, "--version"], capture_output=True, text=True).stdout
    return python if found and found.startswith("Python 3.13.") else None


def runnable_copy(target, version):
    """Only the compiled extensions differ: they are the same releases, built for this processor."""
    useless = () if version.startswith("3.13.") else ("__pycache__",)
    shutil.copytree(BUILD, target, ignore=shutil.ignore_patterns(*useless))
    site, twins = target / SITE, target.with_name(f"{target.name}-twins")
    compiled = [
        f"{package.name}=={package.version}"
        for package in distributions(path=[str(site)])
        if any(file.suffix == ".so" for file in package.files)
    ]
    install = [PIP, "install", "--quiet", "--disable-pip-version-check", "--no-deps"]
    options = ["--only-binary=:all:", "--python-version", version, "--target", twins]
    subprocess.run([*install, *options, *compiled], check=True)
    for extension in list(site.rglob("*.so")):
        extension.unlink()
    for extension in twins.rglob("*.so"):
        shutil.copy(extension, site / extension.relative_to(twins))
    return target
