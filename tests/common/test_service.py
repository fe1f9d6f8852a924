from fastapi import APIRouter

from seem_common.service import Service


async def job(runtime):
    pass


def test_a_part_that_is_included_again_runs_once():
    part = Service("toy", [], APIRouter(), jobs=[job])
    assert list(Service("toy", [], APIRouter()).including(part).including(part).jobs) == [job]
