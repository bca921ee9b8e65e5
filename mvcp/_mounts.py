"""The antennas that a `Fleet` or a `Node` knows of."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Self

from ._log.antennas import Owners, check_owners, owners_of
from ._log.clean import check_rows, tidy
from ._log.columns import from_mapping
from ._log.sheet import LOCAL


@dataclass(frozen=True)
class Mounts:
    """Each antenna's vehicle and lever arm, by its id. An antenna keeps its place in the order."""

    owners: Owners = field(default_factory=dict)
    arms: dict[str, list[float]] = field(default_factory=dict)

    def with_table(self, table: Any, stations: Collection[str]) -> Self:
        """These, with the rows of a table like `antennas.csv` added or replacing them."""
        sheet = from_mapping("antennas", table)
        check_rows(sheet)
        tidy(sheet)
        owners = self.owners | owners_of([sheet])
        check_owners(owners, stations)
        arms = zip(sheet["id"].text().tolist(), sheet.stack(LOCAL).tolist(), strict=True)
        return type(self)(owners, self.arms | dict(arms))
