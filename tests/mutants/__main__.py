"""Plants each fault in a copy of the engine, and fails unless the quick simulation catches it."""

import argparse
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.mutants.catalogue import MUTANTS, NO_BALANCE_CHECK
from tests.simulation.run import ALARM

ROOT = Path(__file__).parents[2]
ENGINE = ROOT / "layers/core/payment_plans"
LONGEST = 600


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.mutants", description=__doc__)
    parser.add_argument("only", nargs="*", help="only those whose area or name holds one of these")
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    parser.add_argument("--details", action="store_true", help="print what each judge saw")
    options = parser.parse_args()
    chosen = [m for m in MUTANTS if any(text in f"{m.area} {m.name}" for text in options.only or [""])]
    if not chosen:
        parser.error("No mutant matches.")
    if stale := [m for m in (NO_BALANCE_CHECK, *chosen) if (ENGINE / m.path).read_text().count(m.old) != 1]:
        sys.exit("\n".join(f"{m.name}: {m.path} does not have this exactly once: {m.old}" for m in stale))
    with ThreadPoolExecutor(options.processes) as pool:
        sound, *trials = (pool.submit(_first_violation, mutant) for mutant in (None, *chosen))
        if violation := sound.result():
            pool.shutdown(cancel_futures=True)
            sys.exit(f"The engine fails with no fault planted: {violation}")
        caught = sum(
            _tell(mutant, trial.result(), options.details)
            for mutant, trial in zip(chosen, trials, strict=True)
        )
    print(f"\n{caught} of {len(chosen)} caught.")
    return int(caught < len(chosen))


def _first_violation(mutant):
    """A mutant's copy also loses the engine's own balance check, so that only a judge can notice."""
    with TemporaryDirectory() as folder:
        engine = shutil.copytree(ENGINE, Path(folder) / ENGINE.name)
        for change in (NO_BALANCE_CHECK, mutant) if mutant else ():
            source = engine / change.path
            source.write_text(source.read_text().replace(change.old, change.new))
        paths = (folder, ROOT / "cli", ROOT / "functions")
        trial = subprocess.run(
            [sys.executable, "-m", "tests.mutants.trial", folder],
            cwd=ROOT,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))},
            capture_output=True,
            text=True,
            timeout=LONGEST,
        )
    if trial.returncode:
        return {"judge": ALARM, "detail": trial.stderr.strip().rpartition("\n")[2]}
    return json.loads(trial.stdout.splitlines()[-1])


def _tell(mutant, violation, details):
    """True if a judge caught it."""
    caught = bool(violation) and violation["judge"] != ALARM
    if caught:
        verdict = f"seed {violation['seed']}, {violation['judge']}: {violation['rule']}"
    else:
        verdict = f"CRASHED, which does not count: {violation['detail']}" if violation else "SURVIVED"
    print(f"{mutant.area:8} {mutant.name:56} {verdict}", flush=True)
    if caught and details:
        print(f"    {violation['detail']}")
    return caught


if __name__ == "__main__":
    sys.exit(main())
