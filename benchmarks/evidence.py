"""The studies of docs/evidence.md: `python -m benchmarks.evidence FOLDER [STUDY ...]`.

FOLDER holds a sub-folder of `BASE_QUOTE.csv.gz` candle files for each basket. Every figure comes
from `unwinder backtest`'s engine.
"""

import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from bot.config.loading import parse_config
from bot.studies.backtest import backtest
from bot.studies.summary import standard_error
from harness.kit import merged

LEG = 10_000  # in the quote currency
ARBITRAGES = {
    "Wrapped coins": "coint_wrapped_2025_5m",
    "Stablecoins": "coint_stables_2025_5m",
    "Banks": "us_banks_2025_5m",
}


def study(basket: Path, strategies=("acou",), windows=None, keys=None, jobs=None, **changes):
    """The reference study, with changes. Returns each strategy's windows."""
    assets = []
    for path in sorted(basket.glob("*.csv.gz")):
        base, quote = path.name.removesuffix(".csv.gz").split("_")
        symbol, amount = f"{base}/{quote}" + f":{quote}" * bool(keys), f"{LEG} {quote}"
        assets.append(
            {"symbol": symbol, "impact_bps": 10} | dict.fromkeys(keys or ["sell"], amount)
        )
    table = {
        "name": basket.name,
        "exchange": {"mode": "paper"},
        "paper": {"prices": str(basket)},
        "schedule": {"horizon": "4h", "tick": "5m"},
        "limits": {"max_volume_share": "off"},
        "assets": assets,
    }
    result = backtest(
        parse_config(merged(table, changes), Path.cwd()), strategies, windows, jobs=jobs
    )
    return [[w for w in result["windows"] if w["strategy"] == name] for name in strategies]


def costs(windows):
    return np.array([window["shortfall_bps"] for window in windows])


def mean(values, form="+z.2f"):
    return f"{values.mean():{form}} ± {standard_error(values):.2f}"


def completed(windows):
    return f"{sum(window['state'] == 'completed' for window in windows)} of {len(windows)}"


def line(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def harm(baskets):
    line("Basket", "Completed", "Default", "20-day window", "24-hour horizon", "`ols`", "Risk")
    pair = "acou", "almgren-chriss"
    for basket in baskets:
        ours, plain, twap = study(basket, (*pair, "twap"))
        longer = [
            study(basket, pair, strategy={"window": "20d"}),
            study(basket, pair, schedule={"horizon": "24h"}),
        ]
        (ols,) = study(basket, strategy={"estimator": "ols"})
        line(
            f"`{basket.name}`",
            completed(ours),
            mean(costs(ours) - costs(plain)),
            *(f"{mean(costs(p[0]) - costs(p[1]))} ({len(p[0])})" for p in longer),
            mean(costs(ols) - costs(plain)),
            f"{costs(ours).std(ddof=1):.1f} / {costs(twap).std(ddof=1):.1f}",
        )


def alignment(baskets):
    """The estimation window's length moves every backtest window. Six days pass the outages."""
    crash = baskets[0].parent / "majors_2021may_1m"
    for minutes in range(0, 240, 30):
        ours, twap = study(crash, ("acou", "twap"), strategy={"window": f"6d{minutes}m"})
        line(f"{minutes} minutes later", f"{costs(ours).std() / costs(twap).std():.2f}")


def maker(baskets):
    line("Basket", "Windows", "10/10", "2/5")
    for basket in baskets:
        cells = []
        for maker_fee, taker_fee in ((10, 10), (2, 5)):
            paper = {"maker_fee_bps": maker_fee, "taker_fee_bps": taker_fee}
            taker, resting = (
                costs(study(basket, windows=80, jobs=1, paper=paper, orders={"style": style})[0])
                for style in ("taker", "maker")
            )
            cells.append(mean(resting - taker))
        line(f"`{basket.name}`", str(len(taker)), *cells)


def arbitrage(baskets):
    line("Basket", "Estimator", "Traded, 10 bp", "Profit, 10 bp", "Traded, 2 bp", "Profit, 2 bp")
    for name, basket in ARBITRAGES.items():
        for estimator in ("guarded", "johansen", "ols"):
            cells = []
            for fee in (10, 2):
                (windows,) = study(
                    baskets[0].parent / basket,
                    windows=200,
                    keys=("max_long", "max_short"),
                    paper={"taker_fee_bps": fee},
                    strategy={"estimator": estimator},
                )
                traded = sum(window["orders"] > 0 for window in windows)
                cells += [f"{traded} of {len(windows)}", mean(-costs(windows))]
            line(name, f"`{estimator}`", *cells)


if __name__ == "__main__":
    folders = sorted(path for path in Path(sys.argv[1]).absolute().iterdir() if path.is_dir())
    studies = {work.__name__: work for work in (harm, alignment, maker, arbitrage)}
    for name in sys.argv[2:] or studies:
        studies[name](folders)
        print()
