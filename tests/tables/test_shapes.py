import io

import pandas as pd
import pytest

from lineplan_dsl.tables import read_table
from lineplan_dsl.tables.schemas import CONNECTIONS, DEMAND, LINES, PLAN, STATIONS, TURNS

CLEAN = "from,to,time\n007,NA,12.5\nNA,Den Haag,3\n"
SAVED = {
    "semicolons": "from;to;time\n007;NA;12,5\nNA;Den Haag;3",
    "tabs": "from\tto\ttime\n007\tNA\t12.5\nNA\tDen Haag\t3\n",
    "spaces": 'from to  time\n007  NA 12.5\nNA "Den Haag" 3\n',
    "markdown": "|from|to|time|\n|---|---|---|\n|007|NA|12.5|\n|NA|Den Haag|3|\n",
    "sep line": "sep=;\nfrom;to;time\n007;NA;12.5\nNA;Den Haag;3\n",
    "quoted comma": 'from,to,time\n"007", "NA" ,"12,5"\nNA,"Den Haag" ,3',
    "title": "Links, 2030, final, really\n\nfrom;to;time\n007;NA;12,5\n;;\nNA;Den Haag;3\n",
    "synonyms": " Travel Time ,TO_STOP_ID,Origin\n12.5,NA, 007 \n3,Den Haag,NA\n",
    "seconds": "from,to,time_s\n007,NA,750\nNA,Den Haag,180\n",
    "units row": "from,to,time\n,,[s]\n007,NA,750\nNA,Den Haag,180\n",
    "clock": "from,to,time\n007,NA,0:12:30\nNA,Den Haag,00:03:00\n",
    "short clock": "from,to,time (mm:ss)\n007,NA,12:30\nNA,Den Haag,3:00\n",
    "units in cells": "from,to,time\n007,NA,12 min 30 s\nNA,Den Haag,0.05 h\n",
    "total": CLEAN + "Total,,15.5\n\nSource: timetable\n",
    "joined files": "from,to,time\n007,NA,12.5\n\ufefffrom,to,time\nNA,Den Haag,3\n",
    "index column": ",from,to,time,\n0,007,NA,12.5,\n1,NA,Den Haag,3,\n",
    "repeat": CLEAN + "007,NA,12.5\n",
}


def causes(diagnostics):
    return " / ".join(diagnostic.cause for diagnostic in diagnostics)


@pytest.mark.parametrize("form", SAVED)
def test_reads_like_the_clean_file(read, form):
    table = read(SAVED[form], CONNECTIONS)
    assert (table["from"], table["to"]) == (["007", "NA"], ["NA", "Den Haag"])
    assert table["time"] == pytest.approx([12.5, 3])


@pytest.mark.parametrize("form", ["title", "total", "joined files", "index column", "repeat"])
def test_nothing_is_dropped_without_a_word(read, form):
    assert read(SAVED[form], CONNECTIONS).warnings
    assert not read(CLEAN, CONNECTIONS).warnings


def test_misspelt_optional_column_is_pointed_out(read):
    (warning,) = read("from,to,time,max_frequncy\nA,B,1,4\n", CONNECTIONS).warnings
    assert "max_frequency" in warning.fix


@pytest.mark.parametrize(
    ("text", "cause", "line"),
    [
        ("", "is empty", None),
        ("A,B,5\n", "no header", 1),
        ("from,to,tiem\nA,B,5\n", '"time" is missing', 1),
        ("from,to,time,time\nA,B,5,6\n", "both", 1),
        ("from,to,time (fortnights)\nA,B,5\n", "not a unit", 1),
        ("from,to,time\nA,B,12,5\n", "more cells than the header", 2),
        ("from,to,time,\nA,B,12,5,\n", "more cells than the header", 2),
        ("from,to,time\nA,B,2:30\n", "hours and minutes, or minutes and seconds", 2),
        ('from,to,time,note\nA,B,1,"oh\nB,C,2,\n', "never ends", 2),
        ('from,to,time\nA,B,"1', "never ends", 2),
        ("from,to,time\nA,#N/A,1\n", "spreadsheet error", 2),
        ("from,to,time\nA,B,1\nA,B,2\n", "on line 2, with another time", 3),
        ("from,to,time,one_way\nA,B,1,maybe\n", "neither yes nor no", 2),
        ("from,to,time,max_frequency\nA,B,1,2.5\n", "whole number", 2),
    ],
)
def test_refusal_names_cause_and_line(refuse, text, cause, line):
    (error,) = refuse(text, CONNECTIONS)
    assert cause in error.cause
    assert error.place.line == line


def test_shift_into_a_blank_last_column_is_noticed(read):
    table = read("from,to,time,length\nA,B,12,5,\nB,C,3,\n", CONNECTIONS)
    assert "more commas" in causes(table.warnings)


def test_all_errors_come_at_once_and_one_kind_hides_no_other(refuse):
    rows = "".join(f"A,S{i},bad{i}\n" for i in range(100))
    errors = refuse(f"from,to,time\n{rows},B,1\n", CONNECTIONS)
    assert [error.place.line for error in errors] == [2, 3, 4, 5, 6, 102, None]
    assert errors[-1].cause.startswith("95 more errors")


def test_place_points_at_the_cell(read):
    table = read('Title\n\nid,name,lat\nA,"two\nlines",1\n"B,C", Bern ,2\n', STATIONS)
    place = table.place(1, "name")
    assert (place.line, place.text[place.column - 1 :][:4]) == (6, "Bern")
    assert (table.place(0, "lat").line, table.place(0, "lat").column) == (5, 8)


def test_station_called_sum_is_no_total(read):
    assert read("id,name\nA,Aa\nSUM,Sumiswald\n", STATIONS)["id"] == ["A", "SUM"]
    assert read("id,population\nSum,1\nA,2\nTotal,3\n", STATIONS)["id"] == ["Sum", "A"]


def test_terminal_is_an_answer_or_services(read):
    table = read("Station,Terminal\nA,YES\nB,0\nC,\nD,intercity sprinter\n", STATIONS)
    assert table["terminal"] == [True, False, None, "intercity sprinter"]


def test_turn_reads_the_same_backwards(read, refuse):
    assert len(read("from,via,to,through\nA,B,C,no\nC,B,A,no\n", TURNS)) == 1
    assert "another through" in causes(refuse("from,via,to,through\nA,B,C,no\nC,B,A,yes\n", TURNS))


def test_services_are_spelled_one_way(read):
    table = read("from,to,time,service\nA,B,1,Sprinter\nB,C,1,sprinter\n", CONNECTIONS)
    assert table["service"] == ["sprinter", "sprinter"]
    assert table.warnings


def test_lines_and_plans(read, refuse):
    lines = read('stops,capacity,fixed cost\nA -- B,"1,500",€2.50\n', LINES)
    assert (lines["stops"], lines["capacity"], lines["fixed_cost"]) == ([("A", "B")], [1500], [2.5])
    assert read("line,frequency\nL1,2\nTotal,2\n", PLAN)["line"] == ["L1"]
    assert '"stops" is missing' in causes(refuse("frequency\n2\n", PLAN))


def test_demand_list_is_added_up_and_loses_its_diagonal(read):
    table = read("from,to,trips\nA,B,1\nA,A,7\nB,A,0\nA,B,2\nA Total,,10\n", DEMAND)
    assert list(table.rows()) == [{"origin": "A", "destination": "B", "passengers": 3}]
    assert all(word in causes(table.warnings) for word in ("7 passengers", "added up", "total"))


def test_too_many_rows_are_refused(refuse):
    assert "limit of 1,100,000 rows" in causes(refuse("id\n" + "A\n" * 1_100_001, STATIONS))


@pytest.mark.parametrize(
    "text",
    [
        "orig_taz,dest_taz,total\n1,3,10.5\n3,1,4\n",
        "DTAZ;OTAZ;Total trips\n3;1;10,5\n1;3;4\n",
        "o_zone_id,d_zone_id,volume\n1,3,10.5\n3,1,4\n",
        "from_node_id,to_node_id,am,pm,total\n1,3,10,0.5,10.5\n3,1,2,2,4\n",
        "from,to,total,trips\n1,3,99,10.5\n3,1,99,4\n",
    ],
)
def test_a_demand_models_trip_list_is_read(read, text):
    assert [*map(tuple, map(dict.values, read(text, DEMAND).rows()))] == [
        ("1", "3", 10.5),
        ("3", "1", 4),
    ]


def test_two_totals_are_refused(refuse):
    assert "could be the column" in causes(refuse("from,to,total,sum\nA,B,1,2\n", DEMAND))


def test_a_matrix_with_totals_is_no_trip_list(read):
    text = ",Start,End,Total\nStart,0,1,1\nEnd,2,0,2\n"
    frames = (pd.read_csv(io.StringIO(text), index_col=index) for index in (0, None))
    for table in (read(text, DEMAND), *(read_table(frame, DEMAND) for frame in frames)):
        assert (table["origin"], table["passengers"]) == (["Start", "End"], [1, 2])
