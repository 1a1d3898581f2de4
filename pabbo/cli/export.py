"""`pabbo export`: write a policy as one ONNX file, and perhaps as a web page."""

import argparse
from collections.abc import Sequence

import pabbo


def main(arguments: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(
        prog="pabbo export",
        description="Write a policy as one ONNX file, which runs without pabbo or Python.",
    )
    parser.add_argument(
        "policy",
        help="pabbo for the default policy, or a policy file, a run's folder or hf://OWNER/REPO",
    )
    parser.add_argument("--out", default="policy.onnx", metavar="FILE", help="default: %(default)s")
    parser.add_argument("--space", metavar="FILE", help="the space; a specialist has its own")
    parser.add_argument(
        "--budget",
        type=int,
        metavar="N",
        help="the duels to plan for; default: 30, or a specialist's own",
    )
    parser.add_argument(
        "--web",
        metavar="FOLDER",
        help="also write a static page that runs it; this downloads ONNX Runtime Web once",
    )
    flags = parser.parse_args(arguments)
    file = pabbo.export(
        flags.policy, flags.out, space=flags.space, budget=flags.budget, web=flags.web
    )
    print(f"Wrote {file}, of {file.stat().st_size / 1e6:.1f} MB.")
    if flags.web:
        print(f"Wrote a page. To try it: python -m http.server -b 127.0.0.1 -d {flags.web}")
