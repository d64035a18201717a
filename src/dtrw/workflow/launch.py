"""Start Snakemake on a plan, after clearing up what a crash may have left."""

import json
import os
import shutil
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

from dtrw.bundled import ROOT
from dtrw.files import results
from dtrw.files.atomic import PARTIAL, write_text
from dtrw.workflow import lock
from dtrw.workflow.plan import Plan

_DEFAULTS = ["--rerun-incomplete", "--scheduler", "greedy"]
_FOLDERS = ("results", "figures")
_INSPECTIONS = "dryrun dag rulegraph filegraph report summary list_rules lint unlock"


class Launcher:
    """Snakemake with the user's own ``arguments``, working in the folder ``out``."""

    def __init__(self, out: Path, arguments: Sequence[str], *, slurm: bool) -> None:
        self.out, self.arguments, self.slurm = out.resolve(), list(arguments), slurm
        self.parsed = Namespace()
        if arguments:
            from snakemake.cli import get_argument_parser

            self.parsed = get_argument_parser().parse_args(arguments)
            if self.parsed.configfile or self.parsed.directory or self.parsed.snakefile:
                raise ValueError("give files and folders to dtrw itself, with --config and --out")

    def overrides(self) -> dict[str, Any]:
        """The values set with Snakemake's ``--config KEY=VALUE``."""
        if not self.arguments:
            return {}
        from snakemake.cli import parse_config

        return parse_config(self.parsed.config)

    def run(self, snakefile: Path, plan: Plan, config: dict[str, Any], config_path: str) -> bool:
        """Bring the plan's outputs up to date, and show their warnings. True if all now exist."""
        lock.hold(self.out)
        self._clear_debris()
        self._ensure_cache()
        redo = self._unsound(plan)
        write_text(self.out / config_path, json.dumps(config, indent=2) + "\n")

        inspecting = self._given(*_INSPECTIONS.split())
        command = ["--snakefile", str(snakefile), "--configfile", str(self.out / config_path)]
        command += [] if inspecting else ["--quiet", "rules", "host", "reason"]
        command += ["--profile", str(_slurm_profile())] if self.slurm else ["--cores", "all"]
        command += [*_DEFAULTS, "--directory", str(self.out), *self.arguments]
        if redo:
            command += ["--forcerun", *(getattr(self.parsed, "forcerun", None) or []), *redo]
        if not (self.slurm or self._given("executor", "profile")):  # the jobs run on this host
            os.environ["DTRW_OWNER"] = str(os.getpid())
        _snakemake(command)
        if inspecting or not all((self.out / path).exists() for path in plan.targets()):
            return False
        for message in self._cautions(plan):
            print(f"dtrw: warning: {message}", file=sys.stderr)
        return True

    def _cautions(self, plan: Plan) -> list[str]:
        """The warnings that the plan's results recorded."""
        paths = [self.out / path for path in plan.targets() if path.endswith(".npz")]
        return sorted({text for path in paths for text in results.load(path).record["warnings"]})

    def _given(self, *options: str) -> bool:
        return any(getattr(self.parsed, option, None) for option in options)

    def _ensure_cache(self) -> None:
        """Snakemake stops without a writable cache folder, as in a container with no home."""
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        with suppress(OSError):
            cache.mkdir(parents=True, exist_ok=True)
        if not os.access(cache, os.W_OK):
            os.environ["XDG_CACHE_HOME"] = str(self.out / ".snakemake" / "cache")

    def _clear_debris(self) -> None:
        """No other run is alive here, so Snakemake's lock and any scratch files are dead."""
        shutil.rmtree(self.out / ".snakemake" / "locks", ignore_errors=True)
        for folder, nested, names in chain(*(os.walk(self.out / top) for top in _FOLDERS)):
            if "results" in nested:  # the output folder of another run, such as a quick one
                nested.clear()
            for name in names:
                if name.startswith(".") and name.endswith(PARTIAL):
                    Path(folder, name).unlink(missing_ok=True)

    def _unsound(self, plan: Plan) -> list[str]:
        """Results that are damaged, or whose own record shows that they are for other settings.

        Snakemake notices the latter too, but only while it has its notes on them.
        """
        redo = []
        for job in plan.jobs.values():
            path = self.out / job.outputs[0]
            if path.suffix == ".npz" and path.exists():
                try:
                    record = results.load(path).record
                except results.DamagedResult:
                    print(f"dtrw: {path} is damaged, and will be computed again", file=sys.stderr)
                    record = {}
                if any(record.get(key) != value for key, value in plan.describe(job).items()):
                    redo.append(job.outputs[0])
        return redo


def _slurm_profile() -> Path:
    from importlib.util import find_spec

    if find_spec("snakemake_executor_plugin_slurm") is None:
        raise ValueError("--slurm needs the extra of that name: pip install '.[slurm]'")
    return ROOT / "workflow" / "profiles" / "slurm"


def _snakemake(command: list[str]) -> None:
    """Run Snakemake in this process, so that whatever ends the one ends the other."""
    from snakemake.cli import main

    try:
        main(command)
    except SystemExit as ending:
        if ending.code:
            print("dtrw: stopped early; the same command carries on from here", file=sys.stderr)
            raise
