"""The coverage table in docs/inference.md. Run `python -m experiments.coverage`."""

import hljax as hl

REPLICATIONS = 20_000
STANDARD = hl.HalfLogistic()
SETTINGS = [
    (STANDARD, hl.TypeII(10, 5), False, ["scale"]),
    (STANDARD, hl.ProgressiveTypeII("3*0,5,3*0,5,12*0"), False, ["scale"]),
    (STANDARD, hl.TypeI(10, 1.5), False, ["scale"]),
    (STANDARD, hl.DoubleHybrid(20, 3, 17, 0.3, 2.0), False, ["scale"]),
    (STANDARD, hl.TypeII(15, 10), True, ["scale", "loc", "quantile(0.1)"]),
    (STANDARD, hl.TypeIHybrid(15, 12, 2.0), True, ["scale", "loc", "quantile(0.1)"]),
    (hl.Weibull(2.0), hl.TypeII(15, 10), False, ["shape", "scale", "quantile(0.1)"]),
]


def main() -> None:
    methods = ["wald", "profile", "bootstrap", "exact"]
    print("| Family and test | Quantity |", " | ".join(f"`{method}`" for method in methods), "|\n" + "|---" * 6 + "|")
    for truth, scheme, fit_loc, quantities in SETTINGS:
        cells = {}
        for method in methods:
            try:
                study = hl.study(
                    truth, scheme, ["mle"], REPLICATIONS, fit_loc=fit_loc, quantities=quantities, intervals=[method]
                )
            except hl.InputError:
                continue
            for row in study.coverage():
                if row["failed"] < REPLICATIONS:
                    failed = f", {row['failed']} failed" if row["failed"] else ""
                    cells[row["quantity"], method] = f"{100 * row['coverage']:.1f} ({row['mean_length']:.2f}{failed})"
        arguments = ", ".join(part.partition("=")[2] for part in repr(scheme)[:-1].split(", "))
        test = f"{type(truth).__name__}, `{type(scheme).__name__}({arguments})`{', `fit_loc`' * fit_loc}"
        for index, quantity in enumerate(quantities):
            found = " | ".join(cells.get((quantity, method), "–") for method in methods)
            print(f"| {'' if index else test} | {quantity} | {found} |", flush=True)


if __name__ == "__main__":
    main()
