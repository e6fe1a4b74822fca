#!/usr/bin/env python3
"""Score windspell's farm energy forecasts against measured power, beside persistence and LightGBM.

The series is one farm, with `power_kw`; no power curve is configured. Every model is fitted on the first
60 % of its span and scored on the half-hour periods of the rest. Exits 0 when windspell's quantiles are
calibrated, its mean is unbiased, and its pinball loss is within `--within` per cent of LightGBM's.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import boosting
import program
import scoring
import sites
from boosting import moving_average
from scoring import QUANTILES, Forecast
from sites import HOUR, STEP, Array

PERIOD = pd.Timedelta("30min")
STEPS_PER_PERIOD = 3
SCORED_PERIODS = [0, 1, 5, 10]  # positions in a message's `periods`
QUANTITIES = ["mean", *QUANTILES]
BIAS_LIMIT = 3  # in per cent of the farm's greatest output
TIE = 0.5  # likewise; an outcome this near to a quantile is neither above nor below it


@dataclass(frozen=True)
class Cases(sites.Cases):
    """The last steps of half hours, for the whole farm."""

    features: Array
    output: Array  # the present power, as MWh in a period
    energy: Array  # in MWh, with a column for each scored period


def make_cases(records: pd.DataFrame) -> Cases:
    """One case for each half hour in which every turbine reports, now and in the scored periods."""
    power = sites.by_turbine(records, "power_kw")
    output = power.clip(lower=0).sum(axis=1, skipna=False) * (PERIOD / HOUR) / 1000
    speed = sites.by_turbine(records, "wind_speed").mean(axis=1)
    features = [
        output,
        output.diff(),
        speed,
        speed.diff(),
        (power <= 0).sum(axis=1),
        *boosting.daily_cycle(output.index.hour),
        *(moving_average(series, steps) - series for series in (output, speed) for steps in (2, 6, 24, 144)),
        moving_average(output.diff().abs(), 12),
    ]
    period_energy = output.rolling(STEPS_PER_PERIOD).mean()
    energy = np.column_stack(
        [period_energy.shift(-STEPS_PER_PERIOD * (ahead + 1)) for ahead in SCORED_PERIODS]
    )
    every_step = Cases(sites.seconds(output.index), np.column_stack(features), output.to_numpy(), energy)
    ends_period = output.index.minute % 30 == 20
    return every_step.where(ends_period & output.notna().to_numpy() & ~np.isnan(energy).any(axis=1))


def persistence_forecast(train: Cases, test: Cases, greatest: float) -> Forecast:
    """The present output, with the quantiles of its past errors."""
    errors = train.energy - train.output[:, None]
    output = test.output[:, None]
    forecast = {"mean": np.repeat(output, len(SCORED_PERIODS), axis=1)}
    for name, level in QUANTILES.items():
        forecast[name] = np.clip(output + np.quantile(errors, level, axis=0), 0, greatest)
    return forecast


def lightgbm_forecast(train: Cases, test: Cases, greatest: float) -> Forecast:
    """LightGBM, with a model of the change of output for each period and quantity."""
    objectives = {"mean": boosting.MEAN} | {
        name: boosting.quantile(level) for name, level in QUANTILES.items()
    }
    forecast = scoring.blank_forecast(QUANTITIES, test.energy)
    for name, objective in objectives.items():
        for column in range(len(SCORED_PERIODS)):
            past_change = train.energy[:, column] - train.output
            change = boosting.plain_forecast(
                train.features, past_change, test.features, objective, leaf_size=100
            )
            forecast[name][:, column] = np.clip(test.output + change, 0, greatest)
    return forecast


def windspell_forecast(binary: str, records: pd.DataFrame, split: pd.Timestamp, test: Cases) -> Forecast:
    """windspell, with all the turbines in one farm."""
    settings = '[energy]\nperiod = "30m"\n[turbine_defaults]\nfarm = "farm"\n'
    forecast = scoring.blank_forecast(QUANTITIES, test.energy)
    with program.temporary_windspell(binary, settings) as windspell:
        windspell.fit(records[records.timestamp < split])
        messages = windspell.forecast(records[records.timestamp >= split], "--energy")
        for row, message in program.match_cases(messages, test.time):
            time = pd.Timestamp(message["timestamp"])
            periods = message["periods"]
            if pd.Timestamp(periods[0]["start"]) != time + STEP:
                sys.exit(f"the first period after {time} should start at {time + STEP}")
            for name in QUANTITIES:
                forecast[name][row] = [periods[ahead]["energy_mwh"][name] for ahead in SCORED_PERIODS]
    return forecast


def scores(forecast: Forecast, test: Cases, greatest: float) -> pd.DataFrame:
    """The errors in per cent of the farm's greatest output, and the miscalibration in points."""
    errors = {name: 100 * (test.energy - forecast[name]) / greatest for name in QUANTITIES}
    losses = [scoring.pinball_loss(errors[name], level).mean(axis=0) for name, level in QUANTILES.items()]
    distances = [scoring.distance_from_level(errors[name], level, TIE) for name, level in QUANTILES.items()]
    table = {
        "pinball": np.mean(losses, axis=0),
        "rmse": np.sqrt((errors["mean"] ** 2).mean(axis=0)),
        "bias": -errors["mean"].mean(axis=0),
        "miscalibration": 100 * np.max(distances, axis=0).clip(0),
    }
    return pd.DataFrame(table, index=[f"{(ahead + 1) / 2:g} h" for ahead in SCORED_PERIODS]).T


def utc_time(text: str) -> pd.Timestamp:
    """A date or a time of the command line, in UTC."""
    return pd.Timestamp(text, tz="UTC")


def capped(records: pd.DataFrame, kw: float, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
    """The records as if no turbine had been allowed more than `kw` from `start` until `end`."""
    is_capped = records.timestamp.between(start, end, inclusive="left")
    return records.assign(power_kw=records.power_kw.mask(is_capped & (records.power_kw > kw), kw))


def main() -> int:
    """Scores one farm, and returns the exit code."""
    parser = program.argument_parser(__doc__)
    parser.add_argument("series", type=Path, help="a Parquet file with one farm's records")
    parser.add_argument("--within", type=float, default=3.0, help="the excess loss in per cent that passes")
    parser.add_argument("--split", type=utc_time, help="the date at which the scored part starts")
    parser.add_argument("--cap", nargs=3, metavar=("KW", "START", "END"), help="caps the power for a time")
    args = parser.parse_args()

    records = sites.read_records(args.series)
    if args.cap:
        kw, start, end = args.cap
        records = capped(records, float(kw), utc_time(start), utc_time(end))
    split = args.split or sites.split_time(records, PERIOD)
    cases = make_cases(records)
    train = cases.before(split - (SCORED_PERIODS[-1] + 1) * PERIOD)
    test = cases.since(split)
    greatest = cases.energy.max()

    persistence = persistence_forecast(train, test, greatest)
    forecast = windspell_forecast(args.bin, records, split, test)
    unanswered = scoring.unanswered_share(forecast["mean"])
    table = pd.concat(
        {
            "windspell": scores(scoring.with_fallback(forecast, persistence), test, greatest),
            "LightGBM": scores(lightgbm_forecast(train, test, greatest), test, greatest),
            "persistence": scores(persistence, test, greatest),
        }
    )
    excess = 100 * ((table.loc["windspell", "pinball"] / table.loc["LightGBM", "pinball"]).mean() - 1)
    bias = table.loc["windspell", "bias"].abs().max()
    miscalibration = table.loc["windspell", "miscalibration"].abs().max()
    print(f"{len(test)} half hours, by the period's end. Errors in % of the farm's greatest output;")
    print("miscalibration is the worst quantile's distance from its level, in points:")
    print(table.round(2).to_string())
    print(
        f"pinball loss {excess:+.1f} % against LightGBM, bias {bias:.1f} %, "
        f"miscalibration {miscalibration:.1f} points, unanswered {unanswered:.1%}"
    )
    calibrated = bias <= BIAS_LIMIT and miscalibration <= scoring.MISCALIBRATION_LIMIT
    return 0 if excess <= args.within and calibrated and unanswered < scoring.UNANSWERED_LIMIT else 1


if __name__ == "__main__":
    sys.exit(main())
