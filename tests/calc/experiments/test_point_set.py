from dataclasses import replace

from calc.experiments.point_set import PointSet
from daq.loading import parse_rig
from tests.calc.experiments.runs import PIPE, point


def test_an_excluded_point_takes_no_part_in_the_fits():
    points = [point("exchanger", cold_flow=flow, T7=14 + 55 / flow) for flow in (3, 5, 7, 9)]
    reduction = parse_rig(PIPE).experiments["exchanger"].reduction
    assert (
        PointSet(reduction, [replace(points[0], status="excluded"), *points[1:]]).fits
        == PointSet(reduction, points[1:]).fits
        != []
    )
