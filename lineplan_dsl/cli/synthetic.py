"""`lpdsl synthetic`."""

from pathlib import Path
from typing import Annotated

import typer


def synthetic(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the tables and the spec go.")],
    stations: Annotated[int, typer.Option(help="The number of stations.")] = 100,
    od_pairs: Annotated[
        int | None,
        typer.Option(help="The number of OD pairs.", show_default="all, up to 100 a station"),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same network.")] = 1,
) -> None:
    """Invent a rail network of any size, to see how time and memory grow."""
    from lineplan_dsl.studies.synthetic import generate_network
    from lineplan_dsl.studies.synthetic_files import write_network

    if od_pairs is None:
        od_pairs = stations * min(100, stations - 1)
    network = generate_network(stations, od_pairs, seed)
    spec = write_network(network, seed, out)
    typer.echo(
        f"Wrote {spec}: {stations:,} stations, {len(network.ends):,} connections, "
        f"{od_pairs:,} OD pairs, budget {network.budget:,}."
    )
