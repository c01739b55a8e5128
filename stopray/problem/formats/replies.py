"""The reply of OSRM's table service."""

from stopray.errors import InputError
from stopray.problem import validation
from stopray.problem.formats.json import load_json
from stopray.problem.formats.times import Times


def parse_osrm(text: str, source: str, n_stops: int) -> Times:
    reply = load_json(text, source)
    if not isinstance(reply, dict):
        reply = {}
    if reply.get("code", "Ok") != "Ok":
        raise InputError(f"{source}: OSRM refused: {reply.get('message', reply['code'])!r:.200}")
    if not isinstance(durations := reply.get("durations"), list):
        raise InputError(f"{source}: an OSRM table has `durations`, and this has none")
    if len(durations) != n_stops:
        raise InputError(f"{source}: {len(durations)} rows of durations, but {n_stops} stops")
    try:
        mean = validation.matrix("durations", durations, n_stops)
    except (InputError, RecursionError) as error:
        raise InputError(f"{source}: {error}") from None
    return Times(mean, None, "an OSRM table, in seconds and in the order of the stops")
