"""A small simulator: a hollow steel cantilever with a load at its tip. It knows nothing of peano-tell.

peano-tell init problem.toml study.db
peano-tell run study.db --workers 4 --max-evals 150 -- python beam.py {width} {height} {wall} {steel}
"""

import sys

LENGTH = 1500.0  # mm
LOAD = 4000.0  # N
STIFFNESS = 210_000.0  # N/mm²
DENSITY = 7.85e-6  # kg/mm³
YIELD_STRESS = {"S235": 235.0, "S355": 355.0}  # N/mm²


def main() -> None:
    width, height, wall = map(float, sys.argv[1:4])
    print(f"Hollow section {width:.1f} x {height:.1f} x {wall:.1f} mm")
    if max(width, height) / wall > 70:
        sys.exit("The wall buckles: the linear model does not hold.")  # a failed trial

    inner_width, inner_height = max(width - 2 * wall, 0), max(height - 2 * wall, 0)
    inertia = (width * height**3 - inner_width * inner_height**3) / 12
    stress = LOAD * LENGTH * height / 2 / inertia
    deflection = LOAD * LENGTH**3 / (3 * STIFFNESS * inertia)
    print(f"mass = {(width * height - inner_width * inner_height) * LENGTH * DENSITY}")
    print(f"safety_factor = {YIELD_STRESS[sys.argv[4]] / stress}")
    print(f"deflection = {deflection}")


if __name__ == "__main__":
    main()
