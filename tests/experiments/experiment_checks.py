"""Small configs, and reading a run's tables back as a user would."""

import csv

import numpy as np


def config(**study):
    return {"version": 1, "studies": {"s": study}}


def comparison(*gradients, **changes):
    """A gradient-error study that takes milliseconds."""
    study = {
        "type": "gradient-error",
        "problem": {"random": {"size": 2}},
        "kinds": ["GEV"],
        "circuits": ["direct"],
        "layers": 1,
        "gradients": list(gradients),
        "total_shots": [10**5],
        "repeats": 3,
    }
    return config(**study | changes)


def table(directory, name="measurements", study="s"):
    """The rows of a CSV file, without the timings, which no two runs share."""
    with open(directory / study / f"{name}.csv", newline="", encoding="utf-8") as file:
        return [
            {key: _value(text) for key, text in row.items() if "seconds" not in key}
            for row in csv.DictReader(file)
        ]


def one(rows, **values):
    (row,) = (row for row in rows if values.items() <= row.items())
    return row


def numbers(rows, name):
    return np.array([row[name] for row in rows])


def _value(text):
    try:
        return float(text)
    except ValueError:
        return {"True": True, "False": False, "": None}.get(text, text)
