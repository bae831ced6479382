"""The pooled peer: HiGHS on all sites at once, with the time of each better schedule."""

import argparse
import json
import math
import time

BEGAN = time.monotonic()


def main() -> None:
    from tieline.central import PooledProblem
    from tieline.studies.load import load_study
    from tieline_agent.solver import highs

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("--tuned", action="store_true", help="use the agents' HiGHS options")
    parser.add_argument("--cap", type=float, required=True, help="seconds")
    parser.add_argument("--gap", type=float, default=1e-4, help="stop once this is proven")
    parser.add_argument("--target", type=float, default=-math.inf, help="stop at this cost")
    flags = parser.parse_args()

    study = load_study(flags.study)
    program = PooledProblem(study.cluster, study.sites).program
    limits = {"time_limit": flags.cap, "mip_rel_gap": flags.gap, "objective_target": flags.target}
    solver = highs.load(
        program, {**(highs.TUNED_OPTIONS if flags.tuned else {}), **limits}, integer=True
    )
    found = []
    solver.cbMipImprovingSolution.subscribe(
        lambda event: found.append(
            (time.monotonic() - BEGAN, event.data_out.objective_function_value)
        )
    )
    solver.run()
    info, seconds = solver.getInfo(), time.monotonic() - BEGAN
    solution = highs.solution_of(solver)
    cost = None if solution is None else info.objective_function_value
    gross = None if solution is None else float(abs(program.cost * solution).sum())
    bound = info.mip_dual_bound if program.is_integer.any() else cost
    print(
        json.dumps(
            {"seconds": seconds, "cost": cost, "bound": bound, "gross": gross, "found": found}
        )
    )


if __name__ == "__main__":
    main()
