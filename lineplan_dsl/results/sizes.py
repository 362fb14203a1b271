"""How large an instance is."""

from lineplan_dsl.problem.instance import Instance


def sizes(instance: Instance) -> dict[str, float]:
    return {
        "stations": len(instance.network.stations),
        "connections": len(instance.network.connections),
        "od_pairs": len(instance.demand),
        "passengers": float(instance.demand.passengers.sum()),
        "lines": instance.routes,
        **({"bands": len(instance.bands)} if instance.bands else {}),
    }
