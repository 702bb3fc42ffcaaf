"""The name of a pair of sensors."""


def pair_name(left: str, right: str) -> str:
    return f"{left}-{right}"
