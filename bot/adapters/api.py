"""The pieces of the admin API that its own routes share with a platform's routes.

A platform adds routes with the module that its `PROFILE` names. That has a `TAG` for the
OpenAPI document and a function `add_routes(router)`. The router checks the token and the request.
"""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from fastapi import Depends, Query, Request
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from bot.adapters.base import Adapter
from scheduler.roles import Caller

PAGE = 50


def _restore_plus(identifier: str) -> str:
    """An unescaped "+" before a phone number in a query string arrives as a space."""
    return re.sub(r"^(\w+): (?=\d)", r"\1:+", identifier)


async def _caller(request: Request) -> Caller:
    caller: Caller = request.state.call.caller
    return caller


async def _adapters(request: Request) -> Mapping[str, Adapter]:
    adapters: Mapping[str, Adapter] = request.app.state.app.adapters
    return adapters


Identifier = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_restore_plus)]
Offset = Annotated[int, Query(ge=0, lt=2**31)]
Limit = Annotated[int, Query(ge=1, le=200)]
TokenCaller = Annotated[Caller, Depends(_caller)]
Adapters = Annotated[Mapping[str, Adapter], Depends(_adapters)]


class View(BaseModel):
    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)

    @classmethod
    def of(cls, *sources: object, **values: Any) -> Self:
        """Each field from `values`, or else from the first source that has it."""
        for name in cls.model_fields.keys() - values.keys():
            values[name] = next(getattr(each, name) for each in sources if hasattr(each, name))
        return cls(**values)


class Paged(View):
    total: int
    """On all pages."""
    offset: int
    limit: int
