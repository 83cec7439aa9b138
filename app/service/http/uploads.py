"""Routes whose body or reply is a file."""

from typing import Annotated, Any

from fastapi import Depends, Request, Response


async def _body(request: Request) -> bytes:
    return await request.body()


Upload = Annotated[bytes, Depends(_body)]
"""Declare it after the caller, so that nothing is read from one who is turned away."""


def download(content: bytes, filename: str, media_type: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{filename}"'}
    return Response(content, headers=headers, media_type=media_type)


def download_schema(*media_types: str) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI responses of a route that answers with a `download`."""
    return {200: {"content": {media_type: {} for media_type in media_types}}}


def upload_schema(examples: dict[str, object]) -> dict[str, Any]:
    """The OpenAPI request body of an `Upload`, from an example for each media type."""
    content = {
        media_type: {
            "schema": {"type": "object" if isinstance(example, dict) else "string"},
            "example": example,
        }
        for media_type, example in examples.items()
    }
    return {"requestBody": {"required": True, "content": content}}
