"""A Lambda function that reports which calls its role is allowed to make."""

from typing import Any

import boto3
from botocore.exceptions import ClientError


def attempt(service: str, method: str, arguments: dict[str, Any]) -> str:
    try:
        getattr(boto3.client(service), method)(**arguments)
    except ClientError as error:
        return str(error.response["Error"]["Code"])
    return "allowed"


def handle(event: dict[str, Any], _context: object) -> list[str]:
    return [attempt(*call) for call in event["calls"]]
