import json
import math
import random
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from lineplan_dsl.networks.streets import StreetRouter
from lineplan_dsl.problem.geography import in_space
from lineplan_dsl.problem.streets import Street, Streets
from tests.specs import instance_of, refusal_of, warnings_of

KM = 1 / 111.195  # degrees, at the equator
# A square of 1 km. Buses run along its south side at 30 km/h.
CORNERS = {"A": (0, 0), "B": (0, KM), "C": (KM, KM), "D": (KM, 0)}
NETWORK = "\n".join(
    [
        "network {",
        *(f"station {x} {{ lat = {y:.7f}, lon = {z:.7f} }}" for x, (y, z) in CORNERS.items()),
        "A -- B { time = 2 min, length = 1 }",
        "A -> D { time = auto }, D -> A { time = auto }",
        "}",
        "demand { A -> B = 1 }",
        "lines { directed = yes, line L = A -> B }",
    ]
)


def osm(folder, west, name="town.osm"):
    ids = {x: at + 1 for at, x in enumerate(CORNERS)}
    rows = [f'<node id="{ids[x]}" lat="{y:.7f}" lon="{z:.7f}"/>' for x, (y, z) in CORNERS.items()]
    for number, (stops, tags) in enumerate([("ABCD", {}), ("AD", west)]):
        nodes = "".join(f'<nd ref="{ids[x]}"/>' for x in stops)
        own = "".join(f'<tag k="{k}" v="{v}"/>' for k, v in ({"highway": "primary"} | tags).items())
        rows.append(f'<way id="{number + 1}">{nodes}{own}</way>')
    (folder / name).write_text(f'<osm version="0.6">{"".join(rows)}</osm>')
    return f"network.streets={folder / name}"


def centre_lines(folder, west, place=lambda lat, lon: (lon, lat)):
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "LineString", "coordinates": [place(*CORNERS[x]) for x in stops]},
        }
        for stops, properties in [("ABCD", dict.fromkeys(west)), ("AD", west)]
    ]
    path = folder / "town.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return f"network.streets={path}"


def up_and_down(*overrides):
    network = instance_of(NETWORK, *overrides).network
    a, d = (network.station_index[x] for x in "AD")
    arcs = {(network.tail(x), network.head(x)): x for y in network.arcs_from for x in y}
    return network.connection(arcs[a, d]), network.connection(arcs[d, a])


def kilometres(*overrides):
    both = up_and_down(*overrides)
    assert [x.time for x in both] == pytest.approx([2 * x.length for x in both], abs=0.02)
    assert not any(x.is_estimate for x in both)
    return [round(x.length, 1) for x in both]


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({}, [1, 1]),
        ({"oneway": "yes"}, [1, 3]),
        ({"oneway": "-1"}, [3, 1]),
        ({"junction": "roundabout"}, [1, 3]),
        ({"oneway": "yes", "oneway:bus": "no"}, [1, 1]),
        ({"highway": "footway"}, [3, 3]),
        ({"access": "private"}, [3, 3]),
        ({"highway": "pedestrian", "psv": "yes"}, [1, 1]),
    ],
)
def test_a_new_leg_keeps_to_what_openstreetmap_allows_a_bus(tmp_path, tags, expected):
    assert kilometres(osm(tmp_path, tags)) == expected


def test_a_pbf_file_gives_the_same(tmp_path):
    osmium = pytest.importorskip("osmium")
    osm(tmp_path, {"oneway": "yes"})
    with osmium.SimpleWriter(tmp_path / "town.osm.pbf") as writer:
        osmium.apply(tmp_path / "town.osm", writer)
    (tmp_path / "town.osm.pbf").rename(tmp_path / "TOWN.PBF")
    assert kilometres(f"network.streets={tmp_path / 'TOWN.PBF'}") == [1, 3]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"name": "West"}, [1, 1]),
        ({"oneway": "yes"}, [1, 3]),
        ({"ONE_WAY": "TF"}, [3, 1]),
        ({"oneway": 1}, [1, 3]),
        ({"oneway": -1.0}, [3, 1]),
        ({"oneway": True}, [1, 3]),
        ({"fclass": "cycleway"}, [3, 3]),
    ],
)
def test_centre_lines_keep_their_directions(tmp_path, columns, expected):
    assert kilometres(centre_lines(tmp_path, columns)) == expected


def test_an_unknown_code_is_named(tmp_path):
    assert "one-way code is `7`" in warnings_of(NETWORK, centre_lines(tmp_path, {"oneway": 7}))


def test_without_streets_it_is_an_estimate_and_says_so():
    up, _ = up_and_down()
    assert (up.is_estimate, up.length, up.time) == (True, 1.3, 2.6)
    assert "the time of 2 connections is an estimate" in warnings_of(NETWORK)


def test_files_that_cannot_serve_are_refused(tmp_path):
    far = centre_lines(tmp_path, {}, lambda lat, lon: (lon + 20, lat))
    assert "none of these streets is near" in str(refusal_of(NETWORK, far))
    for name, cause in {"a.pbf": "is damaged", "a.osm": "is damaged", "a.txt": "no file"}.items():
        (tmp_path / name).write_text("<html>Not found")
        assert cause in str(refusal_of(NETWORK, f"network.streets={tmp_path / name}"))


def test_auto_needs_locations():
    text = "network { A -- B { time = auto }, B -- C { time = 2 min } }\ndemand { A -> B = 1 }"
    assert "needs `lat` and `lon`" in str(refusal_of(text))


@pytest.mark.parametrize("seed", range(5))
def test_the_way_is_the_shortest(seed):
    draw, graph, streets = random.Random(seed), nx.DiGraph(), []
    grid = nx.grid_2d_graph(5, 5)
    place = {x: [0.3 * KM * (y + draw.uniform(0, 0.4)) for y in x] for x in grid}
    for ends in grid.edges:
        a, b = draw.sample(ends, 2)
        one_way, km = draw.random() < 0.4, math.dist(place[a], place[b]) / KM
        graph.add_weighted_edges_from([(a, b, km), (b, a, km)][: 2 - one_way])
        streets.append(Street(np.array([place[a], place[b]]), one_way, True))
    router = StreetRouter(Streets(tuple(streets)))
    for a, b in pairwise(
        draw.sample(sorted(max(nx.strongly_connected_components(graph), key=len)), 9)
    ):
        way = router.way(*in_space(*zip(place[a], place[b], strict=True)))
        km = np.linalg.norm(np.diff(way, axis=0), axis=1).sum()
        assert km == pytest.approx(nx.dijkstra_path_length(graph, a, b), abs=0.005)
