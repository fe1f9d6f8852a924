"""The yardstick for intake: a FastAPI route that does one asyncpg insert, on the same kind of server."""

import asyncio
import os
import sys
from datetime import datetime
from decimal import Decimal

import asyncpg
import uvloop
from fastapi import FastAPI
from pydantic import BaseModel

from seem_common.http.server import listen, serve, tune_gc

_TABLE = "(id bigserial PRIMARY KEY, side text, location text, interval_start timestamptz, mw int, price numeric)"
_INSERT = "INSERT INTO bare_orders (side, location, interval_start, mw, price) VALUES ($1, $2, $3, $4, $5) RETURNING id"


class BareOrder(BaseModel):
    side: str
    location: str
    interval_start: datetime
    mw: int
    price: Decimal


async def main(port: int) -> None:
    # The pool skips its reset query, which would double the round trips and flatter intake.
    pool = await asyncpg.create_pool(os.environ["DATABASE_URL"], reset=lambda _: asyncio.sleep(0))
    await pool.execute(f"CREATE TABLE IF NOT EXISTS bare_orders {_TABLE}")
    app = FastAPI()

    @app.post("/api/v1/orders", status_code=201)
    async def submit(order: BareOrder) -> dict[str, int]:
        return {"id": await pool.fetchval(_INSERT, *vars(order).values())}

    with listen("127.0.0.1", port) as listener:
        async with serve(app, listener):
            await asyncio.Event().wait()


if __name__ == "__main__":
    tune_gc()
    uvloop.run(main(int(sys.argv[1])))
