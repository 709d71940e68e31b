"""A model for MLServer that is loaded only once a file named "go" lies beside this one."""

import asyncio
from pathlib import Path

from mlserver import MLModel  # type: ignore[import-untyped]


class SlowModel(MLModel):  # type: ignore[misc]
    async def load(self) -> bool:
        while not Path(__file__).with_name("go").exists():
            await asyncio.sleep(0.05)
        return True
