"""Find the can of least surface that holds a litre, with libEnsemble's workers and PeanoGenerator.

Needs the gest extra and libensemble. The answer is a radius of 5.42 cm and a surface of 553.6 cm².
"""

import json
import math

from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs

from peano_tell_gest import PeanoGenerator


def simulate(point: dict[str, float]) -> dict[str, float]:
    radius, height = point["radius"], point["height"]
    return {"surface": 2 * math.pi * radius * (radius + height), "volume": math.pi * radius**2 * height}


if __name__ == "__main__":
    vocs = VOCS(
        variables={"radius": [2, 12], "height": [2, 30]},
        objectives={"surface": "MINIMIZE"},
        constraints={"volume": ["GREATER_THAN", 1000]},
    )
    ensemble = Ensemble(
        libE_specs=LibeSpecs(comms="local", nworkers=3, gen_on_manager=True, disable_log_files=True),
        gen_specs=GenSpecs(generator=PeanoGenerator(vocs), vocs=vocs, batch_size=3),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens),
        exit_criteria=ExitCriteria(sim_max=60),
    )
    history, _, _ = ensemble.run()
    feasible = history[history["sim_ended"] & (history["volume"] > 1000)]
    best = feasible[feasible["surface"].argmin()]
    print(json.dumps({name: float(best[name]) for name in vocs.all_names}))
