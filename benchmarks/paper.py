"""Recomputes the tables and figures of Qi and Cui's paper, beside the printed values."""

import argparse
import sys
import time
from pathlib import Path

import inputs
import numpy as np
from matplotlib.figure import Figure

import dualdtype as dd

SIZES = (10, 100, 1000, 10_000)
THETAS = np.array([0.2, 0.4, 0.6, 0.8, 1.0])
REPEATS = 10

# The standard part, the dual part and the iterations, at each size.
PRINTED_TABLE_1 = {
    "5.1": [(3.00, 1.61, 32), (9.95, 1.55, 111), (31.61, 1.52, 355), (99.99, 1.50, 1125)],
    "5.2": [(103.62, 1.89, 12), (1.07e5, 1.99, 8), (1.07e7, 2.00, 8), (1.07e9, 2.00, 8)],
    "5.3": [(2.17, 1.58, 32), (4.68, 1.46, 69), (10.03, 1.40, 147), (21.56, 1.36, 303)],
    "5.4": [(6.03, 0.45, 13.7), (59.98, 0.13, 6.8), (599.87, 0.14, 4.7), (5999.84, -0.33, 3.7)],
}
# The error and the bound of Theorem 7.2(ii), at each θ.
PRINTED_TABLE_2 = {
    "product A": ([9.06e-5, 3.64e-4, 8.21e-4, 1.47e-3, 2.30e-3],
                  [1.12e-3, 4.97e-3, 1.25e-2, 2.54e-2, 4.60e-2]),
    "product B": ([4.39e-5, 1.75e-4, 3.91e-4, 6.92e-4, 1.08e-3],
                  [1.62e-4, 6.69e-4, 1.56e-3, 2.86e-3, 4.64e-3]),
    "n = 10": ([1.15e-3, 4.62e-3, 1.04e-2, 1.87e-2, 2.93e-2],
               [2.95e-3, 1.38e-2, 3.73e-2, 8.31e-2, 1.74e-1]),
    "n = 100": ([8.66e-5, 3.47e-4, 7.82e-4, 1.39e-3, 2.18e-3],
                [6.25e-4, 2.77e-3, 6.99e-3, 1.42e-2, 2.57e-2]),
    "n = 1000": ([1.01e-5, 4.05e-5, 9.13e-5, 1.62e-4, 2.54e-4],
                 [2.59e-4, 1.13e-3, 2.78e-3, 5.46e-3, 9.54e-3]),
}  # fmt: skip
PRINTED_TABLE_2["product C"] = PRINTED_TABLE_2["product A"]  # as in the paper
TWO_STATES = dd.from_parts(0.5, [[0.3524, -0.0288], [-0.3524, 0.0288]])


def progress(message: str) -> None:
    print(f"  ... {message}", file=sys.stderr, flush=True)


def timed_run(name: str, n: int, seed: int) -> tuple[float, ...]:
    progress(f"Example {name}, n = {n}" + (f", draw {seed + 1}" if name == "5.4" else ""))
    matrix = dd.from_parts(*inputs.paper_example(name, n, seed))
    start = time.perf_counter()
    found = dd.collatz(matrix, rule="paper")
    seconds = time.perf_counter() - start
    return found.value.standard, found.value.dual, found.iterations, found.residual, seconds


def table_1(largest: int) -> None:
    print("\nTable 1\n\n| Example | n | Value | Printed | Steps | Printed | Residual | Seconds |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for name, printed_rows in PRINTED_TABLE_1.items():
        for n, printed in zip(SIZES, printed_rows, strict=True):
            if n > largest:
                break
            runs = [timed_run(name, n, seed) for seed in range(REPEATS if name == "5.4" else 1)]
            standard, dual, steps, residual, seconds = np.mean(runs, axis=0)
            print(
                f"| {name} | {n} | {dd.dual64(standard, dual):.7g} | {dd.dual64(*printed[:2]):g} "
                f"| {steps:g} | {printed[2]} | {residual:.1e} | {seconds:.2g} |",
                flush=True,
            )


def perturbed_vector(chain: np.ndarray, theta: float) -> np.ndarray:
    """Of 2-norm 1. The paper's draws make some entries negative, so this is a plain solve."""
    matrix = dd.standard_part(chain) + theta * dd.dual_part(chain)
    vector = np.linalg.solve(np.eye(len(matrix)) - matrix + 1, np.ones(len(matrix)))
    return np.asarray(vector / np.linalg.norm(vector))


def two_states() -> None:
    print("\nThe two-state example\n")
    vector = ", ".join(f"{x:.4f}" for x in dd.perron(TWO_STATES).right)
    print(f"x = ({vector}); printed (0.7071+0.2288ε, 0.7071-0.2288ε)")
    for theta, printed in ((-1, "0.5272, 0.8497"), (1, "0.9543, 0.2990")):
        first, second = perturbed_vector(TWO_STATES, theta)
        print(f"z({theta}) = ({first:.4f}, {second:.4f}); printed ({printed})")


def errors_and_bounds(standard: np.ndarray, size: float, rng: np.random.Generator) -> np.ndarray:
    """For one random perturbation of that Frobenius norm, drawn as the paper describes."""
    dual = rng.normal(size=standard.shape)
    dual[-1] = -dual[:-1].sum(axis=0)
    dual *= size / np.linalg.norm(dual)
    chain = dd.from_parts(standard, dual)
    x = dd.perron(chain).right
    value, slope = dd.standard_part(x), dd.dual_part(x)
    errors = [np.linalg.norm(perturbed_vector(chain, t) - value - t * slope) for t in THETAS]
    # perturbation_bound is for vectors that sum to 1, so the printed formula is applied here.
    inverse = dd.standard_part(dd.markov.group_inverse(standard, stochastic="columns"))
    gain = THETAS * np.linalg.norm(inverse, 2) ** 2 * np.linalg.norm(dual, 2)
    bounds = np.where(gain < 1, THETAS * np.linalg.norm(slope) * gain / (1 - gain), np.inf)
    return np.array([errors, bounds])


def table_2(largest: int, sales: Path | None) -> None:
    rng, cases = np.random.default_rng(0), {}
    if sales is not None:
        observed = np.genfromtxt(sales, int, delimiter=",", names=True)
        for product in "ABC":
            fit = dd.markov.estimate(observed[product], stochastic="columns")
            cases[f"product {product}"] = [dd.standard_part(fit.matrix)] * REPEATS, 0.1
    for n in (n for n in SIZES[:3] if n <= largest):
        counts = rng.integers(1, 101, (REPEATS, n, n))
        cases[f"n = {n}"] = list(counts / counts.sum(axis=1, keepdims=True)), 0.5
    print("\nTable 2\n\n| Chain | θ | Error | Printed | Theorem 7.2(ii) | Printed |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, (matrices, size) in cases.items():
        progress(name)
        found = np.mean([errors_and_bounds(matrix, size, rng) for matrix in matrices], axis=0)
        printed = PRINTED_TABLE_2[name]
        for theta, *row in zip(THETAS, found[0], printed[0], found[1], printed[1], strict=True):
            print(f"| {name} | {theta} | {' | '.join(f'{x:.2e}' for x in row)} |")


def figures(n: int, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    figure = Figure(figsize=(8, 5.5), layout="constrained")
    for name, ax in zip(PRINTED_TABLE_1, figure.subplots(2, 2).flat, strict=True):
        matrix = dd.from_parts(*inputs.paper_example(name, n))
        dd.plot.convergence(dd.collatz(matrix, rule="paper", history=True), ax=ax)
        ax.set_title(f"Example {name}, n = {n}")
    figure.savefig(folder / "convergence.png", dpi=90)
    figure = Figure(figsize=(5.5, 3.8), layout="constrained")
    dd.plot.perturbation(TWO_STATES, stochastic="columns", ax=figure.subplots())
    figure.savefig(folder / "perturbation.png", dpi=90)
    print(f"\nFigures 2 and 3 are in {folder}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=10_000, help="10000 needs 4 GB of memory")
    parser.add_argument("--sales", type=Path, help="a CSV file of sales states, columns A, B and C")
    parser.add_argument("--figures", type=Path, default=Path("build/figures"))
    options = parser.parse_args()
    if options.sales is not None and not options.sales.is_file():
        parser.error(f"{options.sales} is not a file")
    table_1(options.largest)
    two_states()
    table_2(options.largest, options.sales)
    figures(min(options.largest, 1000), options.figures)


if __name__ == "__main__":
    main()
