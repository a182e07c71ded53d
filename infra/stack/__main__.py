"""Runs Zap's AWS stack on this machine until Ctrl-C. Nothing in it is kept.

Tests share one `emulator` and `deploy` a stack each. Those two print a line of JSON, and stop when their input ends,
so that neither outlives the test.
"""

import argparse
import contextlib
import json
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from infra.stack import emulator
from infra.stack.deploy import add_jwt_secret, deploy
from infra.stack.front import Front

ISSUER = "zap-local-stack"


@contextlib.contextmanager
def deployed(endpoint: str, args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    try:
        front = Front(args.port)
    except (OSError, OverflowError) as error:
        sys.exit(f"Error: port {args.port} cannot be used: {error}.\nChoose another, as in `make stack PORT=8090`.")
    with front:
        parameters = {"PublicBaseUrl": front.url, "JwtIssuer": ISSUER} | dict(args.parameter)
        resources = deploy(endpoint, args.name, parameters, dict(args.setting))
        signing = {"ZAP_JWT_ISSUER": ISSUER, "ZAP_JWT_SECRET": add_jwt_secret(endpoint, resources["ApiSecret"])}
        front.target = f"{endpoint}/_aws/execute-api/{resources['Api']}/$default"
        threading.Thread(target=front.serve_forever, daemon=True).start()
        yield {"url": front.url, "signing": signing, "resources": resources}
        front.shutdown()


def serve_person(args: argparse.Namespace) -> None:
    with emulator.running(args.binaries) as (endpoint, _), deployed(endpoint, args) as stack:
        print(f"The stack is at {stack['url']}, and its AWS services at {endpoint}. In another terminal:\n")
        for name, value in ({"ZAP_API_URL": stack["url"]} | stack["signing"]).items():
            print(f"  export {name}={value}")
        print("  export ZAP_TOKEN=$(zap token)\n  zap run hello-world\n\nCtrl-C stops it.", flush=True)
        threading.Event().wait()


def report_and_wait(facts: dict[str, Any]) -> None:
    print(json.dumps(facts), flush=True)
    sys.stdin.read()


def pair(text: str) -> tuple[str, str]:
    name, value = text.split("=", 1)
    return name, value


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m infra.stack", description=__doc__)
    parser.add_argument("part", nargs="?", choices=["emulator", "deploy"], help="only this half")
    parser.add_argument("--binaries", type=Path, default=Path("target/debug"), help="the folder that holds zap-run")
    parser.add_argument("--endpoint", help="the emulator to deploy on")
    parser.add_argument("--name", default="zap", help="the stack's name")
    parser.add_argument("--port", type=int, default=0, help="the API's port")
    parser.add_argument("--parameter", type=pair, action="append", default=[], help="NAME=VALUE, for the template")
    parser.add_argument("--setting", type=pair, action="append", default=[], help="NAME=VALUE, for every function")
    args = parser.parse_args()
    if args.part == "deploy" and not (args.endpoint or "").startswith("http://127.0.0.1:"):
        parser.error("deploy needs --endpoint http://127.0.0.1:PORT")

    emulator.forget_own_account()
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, lambda *_: sys.exit())
    if args.part == "emulator":
        with emulator.running(args.binaries) as (endpoint, pid):
            report_and_wait({"endpoint": endpoint, "pid": pid})
    elif args.part == "deploy":
        with deployed(args.endpoint, args) as stack:
            report_and_wait(stack)
        emulator.client("cloudformation", args.endpoint).delete_stack(StackName=args.name)
    else:
        serve_person(args)


main()
