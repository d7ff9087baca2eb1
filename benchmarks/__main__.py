"""``python -m benchmarks [NAME...]`` prints one table of every ratio with its target."""

import importlib
import os
import pkgutil
import sys
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table


def main(names: list[str]) -> int:
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    found = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    table = Table("Benchmark", "Ratio", "Target", "Met", "Measured", box=box.MARKDOWN)
    missed = 0
    for name in names or [name for name in found if not name.startswith("_")]:
        print(f"Running {name}", file=sys.stderr)
        for ratio in importlib.import_module(f"benchmarks.{name}").run():
            verdict = ("yes" if ratio.is_met else "NO") if ratio.target else ""
            table.add_row(ratio.name, f"{ratio.value:.3g}", ratio.target, verdict, ratio.detail)
            missed += not ratio.is_met
    Console(width=None if sys.stdout.isatty() else 220, markup=False).print(table)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
