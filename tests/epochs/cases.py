"""Kinds of scene, as arguments of `random_scene`. Each aims at a part of the oracle."""

from math import inf


def spoiled(*metres):
    """Lengthens the ranges to the first station or the second vehicle, from the third epoch on."""
    by_epoch = dict(enumerate(metres, 2))
    return lambda epoch, a, b: by_epoch.get(epoch, 0) * b.startswith(("s0", "v1"))


def pushed(*sigmas):
    """Moves the first vehicle's fixes, from the fifth epoch on."""
    by_epoch = dict(enumerate(sigmas, 4))
    return lambda epoch, name: by_epoch.get(epoch, 0) * name.startswith("v0")


def swerve(epoch, a, b):
    return -9 * (epoch == 6)


def blackout(epoch, a, b):
    return 9 * (epoch == 6)


def white(**scene):
    return dict(range_bias=0, gnss_correlation=0, **scene)


UNLINKED = {
    "white fixes": white(vehicles=1, stations=0, epochs=12),
    "wandering fixes": dict(vehicles=1, stations=0, epochs=12, gnss_correlation=2, horizontal=0.4),
    "understated fixes": dict(vehicles=1, stations=0, epochs=28, understated=2),
    "a stray fix": white(vehicles=1, stations=0, epochs=9, push=pushed(60, 0, 0, 5)),
    "lagging fixes": white(
        vehicles=1, stations=0, epochs=22, dropped=0, push=pushed(*[0] * 12, 4, 4)
    ),
    "coasting": white(vehicles=2, stations=0, unaided=1, dropped=0, epochs=6, period=0.4, rounds=0),
    "stations": dict(vehicles=1, stations=5, spoil=spoiled(0.7, -0.7, 1.2, 9, -9)),
    "a suspect station": white(
        vehicles=1, stations=5, dropped=0, epochs=14, spoil=spoiled(0, *[30] * 6)
    ),
    "too few stations": dict(vehicles=1, stations=2, unaided=1, accel=(3, 1)),
    "a swerve": white(vehicles=1, stations=5, unaided=1, dropped=0, epochs=9, spoil=swerve),
    "every station blocked": white(vehicles=1, stations=5, dropped=0, epochs=9, spoil=blackout),
    "no rounds": dict(vehicles=2, rounds=0, range_bias=0, range_sigma=0.2),
}
LINKED = {
    "one round": dict(rounds=1, gnss_correlation=0, epochs=5),
    "two rounds": white(rounds=2, stations=0, lags=False),
    "many rounds": dict(rounds=25, stations=0, epochs=3, vehicles=5),
    "defaults": dict(horizontal=0.2, dropped=0.3),
    "noisy ranges": white(understated=1.6, stations=3, rounds=4),
    "a blocked link": white(stations=4, epochs=8, rounds=5, spoil=spoiled(0, 0.5, 0.8, 9, -9, 0.6)),
    "a misled own track": white(
        vehicles=4, stations=4, deaf=1, epochs=10, dropped=0, rounds=3, push=pushed(*[2.5] * 6)
    ),
    "carried by neighbours": white(
        vehicles=7, stations=0, unaided=1, epochs=9, period=0.18, rounds=3, dropped=0
    ),
    "a fleet in the dark": white(
        vehicles=10, stations=0, unaided=10, epochs=5, period=0.2, rounds=2, dropped=0
    ),
    "a plane": dict(height=(2, 2), horizontal=0.5, epochs=5),
    "a room": white(height=(0, 3), vehicles=2),
    "a floor": dict(height=(0, inf), vehicles=2, stations=0, gnss_correlation=0),
}
CASES = UNLINKED | LINKED
