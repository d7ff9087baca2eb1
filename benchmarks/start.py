"""Start-up and first paint, against the stock page."""

import statistics
import time
from collections.abc import Iterator

from tools.browser import Server, Visit, chromium

from ._measure import Ratio

_READY = "window.Bokeh?.documents?.[0]?.is_idle && performance.now()"


def run() -> Iterator[Ratio]:
    starts, loads = [], []
    with chromium() as browser:
        for arguments in ((), ("-m", "benchmarks._stock_page")):
            before = time.perf_counter()
            with Server(*arguments) as server:
                starts.append(time.perf_counter() - before)
                with Visit(browser, server.url) as visit:
                    loads.append(statistics.median(_load(visit) for _ in range(5)))
    for name, (ours, stock) in (("Server start", starts), ("Workbench drawn", loads)):
        yield Ratio(
            f"{name} over the stock page", ours / stock, detail=f"{ours:.2f} and {stock:.2f} s"
        )


def _load(visit: Visit) -> float:
    visit.page.reload()
    return visit.page.wait_for_function(_READY).json_value() / 1000
