"""How large an instance is."""

from lineplan_dsl.problem.instance import Instance


def sizes(instance: Instance) -> dict[str, float]:
    zoning = instance.network.zoning
    of_zones = zoning and {
        "zones": len(zoning.zones),
        "passengers_out_of_reach": instance.passengers_out_of_reach,
    }
    return {
        "stations": len(instance.network.stops),
        "connections": len(instance.network.connections),
        "od_pairs": len(instance.demand),
        "passengers": float(instance.demand.passengers.sum()),
        "lines": instance.routes,
        **({"bands": len(instance.bands)} if instance.bands else {}),
        **(of_zones or {}),
    }
