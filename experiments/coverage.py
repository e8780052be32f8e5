"""The coverage tables in docs/inference.md. Run `python -m experiments.coverage [methods] [modified_profile]`."""

import sys

import hljax as hl

REPLICATIONS = 20_000
STANDARD = hl.HalfLogistic()
SETTINGS = [
    (STANDARD, hl.TypeII(10, 5), False, ["scale"]),
    (STANDARD, hl.TypeI(10, 1.5), False, ["scale"]),
    (STANDARD, hl.DoubleHybrid(20, 3, 17, 0.3, 2.0), False, ["scale"]),
    (STANDARD, hl.TypeII(15, 10), True, ["scale", "loc", "quantile(0.1)"]),
    (STANDARD, hl.TypeIHybrid(15, 12, 2.0), True, ["scale", "loc", "quantile(0.1)"]),
    (hl.Weibull(2.0), hl.TypeII(15, 10), False, ["shape", "scale", "quantile(0.1)"]),
]
METHODS = "wald_linear wald bootstrap_percentile bootstrap bootstrap_t profile modified_profile exact".split()
TRUTHS = [
    STANDARD,
    hl.Exponential(),
    hl.Rayleigh(),
    hl.ExponentiatedHalfLogistic(2.0),
    hl.Weibull(2.0),
    hl.LogNormal(0.5),
    hl.LogLogistic(3.0),
]


def _print_table(header: list[str], rows: list[list[str]]) -> None:
    print(*(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)), "", sep="\n", flush=True)


def methods() -> None:
    """Every method, in a few tests."""
    rows = []
    for truth, scheme, fit_loc, quantities in SETTINGS:
        cells = {}
        for method in METHODS:
            count = REPLICATIONS // 5 if method == "exact" and "shape" in truth.params else REPLICATIONS
            try:
                study = hl.study(truth, scheme, "mle", count, fit_loc=fit_loc, quantities=quantities, intervals=method)
            except hl.InputError:
                continue
            for row in study.coverage():
                if row["failed"] < count:
                    cells[row["quantity"], method] = (
                        f"{100 * row['coverage']:.1f}{'*' * (row['failed'] > count / 1000)}"
                    )
        arguments = ", ".join(part.partition("=")[2] for part in repr(scheme)[:-1].split(", "))
        test = f"{type(truth).__name__}, `{type(scheme).__name__}({arguments})`{', `fit_loc`' * fit_loc}"
        for index, quantity in enumerate(quantities):
            rows.append(["" if index else test, quantity, *(cells.get((quantity, method), "–") for method in METHODS)])
    _print_table(["Family and test", "Quantity", *(f"`{method}`" for method in METHODS)], rows)


def _tests(truth: hl.Distribution) -> dict[str, hl.Scheme]:
    """Each has 15 units, and its label says how many fail, or how many do on average."""
    return {
        "10, Type-II": hl.TypeII(15, 10),
        "10, progressive": hl.ProgressiveTypeII("2,3*0,2,4*0,1"),
        "10, Type-I": hl.TypeI(15, float(truth.quantile(10 / 15))),
        "10, hybrid": hl.TypeIHybrid(15, 11, float(truth.quantile(0.7))),
        "5, Type-II": hl.TypeII(15, 5),
        "5, Type-I": hl.TypeI(15, float(truth.quantile(5 / 15))),
        "3, Type-II": hl.TypeII(15, 3),
        "3, Type-I": hl.TypeI(15, float(truth.quantile(3 / 15))),
    }


def modified_profile(replications: int = 40_000) -> None:
    """For every family, the range over its parameters, B10 and the reliability at its lower quartile."""
    rows = []
    for truth in TRUTHS:
        tests, wanted = _tests(truth), ["B10", f"reliability({truth.quantile(0.25):.3f})"]
        found = hl.sweep(truth, tests, "mle", replications, quantities=wanted, intervals="modified_profile").coverage()
        rows.append([type(truth).__name__])
        for test in tests:
            covered = [100 * row["coverage"] for row in found if row["scheme"] == test]
            failed = max(row["failed"] for row in found if row["scheme"] == test) / replications
            span = "–".join(dict.fromkeys(f"{end(covered):.1f}" for end in (min, max)))
            rows[-1].append(span + f" ({failed:.1%})" * (failed >= 0.0005))
    _print_table(["Failures, test", *tests], rows)


if __name__ == "__main__":
    for table in methods, modified_profile:
        if table.__name__ in sys.argv or not sys.argv[1:]:
            table()
