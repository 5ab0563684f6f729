"""Counts the slips that reach an answer unremarked: ``python -m bench.slips [SUBJECT ...]``."""

import argparse
from collections import Counter

from bench.spoiling import OUTCOMES, SUBJECTS, trials


def main() -> None:
    """Prints a table of the outcomes, and lists every slip that was not noticed."""
    parser = argparse.ArgumentParser(prog="python -m bench.slips")
    parser.add_argument("subjects", nargs="*", metavar="SUBJECT", help=", ".join(SUBJECTS))
    parser.add_argument("--count", type=int, default=200, help="slips for each subject")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    print(f"| Inputs of | {' | '.join(OUTCOMES)} |\n|{'---|' * (1 + len(OUTCOMES))}")
    unnoticed, total = [], Counter[str]()
    for name in given.subjects or SUBJECTS:
        counts = Counter[str]()
        for slip, outcome, ratio in trials(name, given.count, given.seed):
            counts[outcome] += 1
            if outcome in ("plausible", "silent"):
                unnoticed.append(f"{outcome}: {name}: {slip.description}: {ratio:.2f} times")
        total += counts
        print(f"| {name} | {' | '.join(str(counts[each]) for each in OUTCOMES)} |", flush=True)
    print(f"| all | {' | '.join(str(total[each]) for each in OUTCOMES)} |")
    print("", *sorted(set(unnoticed)), sep="\n")


main()
