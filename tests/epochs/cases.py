"""Kinds of scene, as arguments of `random_scene`. Each aims at a part of the oracle."""

from math import inf

# A scene of up to 11 such epochs ends before its first search for a mirror.
BRIEF = 0.02
FAR = dict(origin=(48, 11, 500), centre=(900, -600, 0))


def spoiled(*metres):
    """Lengthens the ranges to the first station or the second vehicle, from the third epoch on."""
    by_epoch = dict(enumerate(metres, 2))
    return lambda epoch, a, b: by_epoch.get(epoch, 0) * b.startswith(("s0", "v1"))


def moved(first, *amounts):
    """Moves the first vehicle's fixes or heights, from the epoch `first` on."""
    by_epoch = dict(enumerate(amounts, first))
    return lambda epoch, name: by_epoch.get(epoch, 0) * name.startswith("v0")


def all_ranges(metres, *epochs):
    return lambda epoch, a, b: metres * (epoch in epochs)


def outage(source, epochs):
    return lambda epoch, name, other: other.startswith(source) and epoch in epochs


def white(**scene):
    return dict(range_bias=0, gnss_correlation=0, **scene)


def alone(**scene):
    return dict(vehicles=1, stations=0, epochs=12) | scene


def anchored(**scene):
    return alone(stations=6, dropped=0) | scene


UNRANGED = {
    "white fixes": white(**alone()),
    "slow errors": alone(gnss_correlation=2, gnss_shared=0.3, horizontal=0.4),
    "given accel": alone(accel=(3, 1), gnss_shared=0),
    "learned accel": white(**alone(epochs=30, period=0.3)),
    "understated fixes": alone(epochs=28, understated=2, gnss_shared=1),
    "a stray fix": white(**alone(push=moved(6, 60, 0, 0, 5))),
    "lagging fixes": white(**alone(epochs=22, dropped=0, push=moved(16, 4, 4))),
    "a manoeuvre": white(**alone(epochs=18, dropped=0, push=moved(12, 4, 8, 12, 16, 20, 24))),
    "an outage": alone(epochs=16, period=0.4, pace=1, lost=outage("fix", range(8, 14))),
    "fixes that freeze": alone(epochs=14, period=0.3, pace=1.5, dropped=0, frozen=range(8, 14)),
    "heights": alone(heights=1, horizontal=0.7, lift=moved(5, 9)),
    "a height that jumps": alone(heights=1, epochs=18, lift=moved(6, *[20] * 12)),
    "a room": white(**alone(height=(0, 3), horizontal=0.5)),
    "a floor": alone(height=(0, inf), heights=1),
    "a curved plane": alone(height=(2, 2), heights=1, horizontal=0.5, **FAR),
    "curved heights": alone(height=(-40, 0), heights=1, horizontal=0.5, **FAR),
    "no rounds": dict(vehicles=2, stations=0, rounds=0),
}
STATIONS = {
    "stations": anchored(
        dropped=0.1, period=BRIEF, epochs=11, spoil=spoiled(0.7, -0.7, 1.2, 9, -9)
    ),
    "stations alone": anchored(unaided=1, range_sigma=0.2, accel=(2, 1)),
    "at rest": anchored(unaided=1, pace=0, epochs=16),
    "a known scale": anchored(stretch=1.01, range_scale=1.01, epochs=6),
    "an unknown scale": anchored(stretch=0.98, stations=8, unaided=1, period=BRIEF, epochs=6),
    "more stations than states": anchored(
        stations=10, period=0.9, epochs=5, lost=outage("s0", range(1, 5))
    ),
    "a misplaced station": white(
        **anchored(period=BRIEF, epochs=11, spoil=spoiled(0, 0, 1.8, 1.4, 1, 0.6, 0.2))
    ),
    "too few stations": anchored(stations=2, unaided=1, period=0.2, pace=1),
    "a swerve": white(**anchored(period=BRIEF, epochs=11, spoil=all_ranges(-9, 6, 7))),
    "all blocked": white(**anchored(period=BRIEF, epochs=11, spoil=all_ranges(9, 5, 6, 7))),
    "fixes that jump": anchored(push=moved(4, *[30] * 8)),
    "fixes against vague ranges": anchored(
        stations=4, understated=0.1, range_bias=1, push=moved(8, *[6] * 4)
    ),
    "stuck sensors": white(**anchored(heights=1, pace=12, frozen=[9])),
    "stations and a plane": anchored(height=(2, 2), stations=4, unaided=1),
}
LINKED = {
    "one round": dict(rounds=1, stations=0, gnss_correlation=0),
    "two rounds": white(rounds=2, stations=0, lags=False),
    "many rounds": dict(rounds=25, stations=0, epochs=3, vehicles=5),
    "defaults": dict(stations=4, horizontal=0.2, heights=1),
    "consensus": dict(stations=0, rounds=3, unaided=1, gnss_correlation=3, epochs=10),
    "noisy ranges": white(understated=1.6, stations=3, rounds=4, period=BRIEF),
    "a blocked link": white(
        stations=3, epochs=8, period=BRIEF, rounds=5, spoil=spoiled(0, 0.5, 0.8, 9, -9, 0.6)
    ),
    "a stuck link": white(vehicles=2, stations=0, pace=12, epochs=12, dropped=0, frozen=[9]),
    "links that end": dict(
        vehicles=2, stations=0, period=0.4, epochs=12, lost=outage("v", range(3, 10))
    ),
    "fixes that begin": dict(vehicles=2, stations=0, late=1, dropped=0),
    "carried by neighbours": dict(vehicles=7, stations=0, unaided=1, epochs=5, rounds=3, dropped=0),
    "carried by stations": dict(stations=4, unaided=3, deaf=1, rounds=4, accel=(1, 1)),
    "a fleet on a plane": dict(height=(2, 2), stations=3, horizontal=0.5, epochs=5),
    "a fleet in a room": white(height=(0, 3), stations=0),
}
CASES = UNRANGED | STATIONS | LINKED
