"""Batteries that a tariff keeps from trading with the grid."""

from collections.abc import Mapping

import numpy as np

from hubloop.assets.asset import Asset
from hubloop.assets.battery import Battery
from hubloop.community.fields import ELECTRICITY
from hubloop.model.builder import Builder, Terms
from hubloop.model.sizes import Place


def keep_to_own_use(
    builder: Builder, member: str, assets: Mapping[str, Asset], reports: Mapping[tuple[Place, str, str], Terms]
) -> None:
    """Without `may_export`, batteries give no more than the member's loads take. Without `may_charge_from_grid`, they
    take no more than its plants make. What can both give and take counts as neither, since it could pass energy on.
    """
    flows = {
        name: reports[key]
        for name in assets
        if (key := (Place("assets", member, name), "electricity_kw", "")) in reports
    }
    loads = [name for name in flows if ELECTRICITY not in assets[name].delivers()]
    plants = [name for name in flows if ELECTRICITY not in assets[name].draws()]
    for field, partners, sign in (("may_export", loads, 1.0), ("may_charge_from_grid", plants, -1.0)):
        if bound := [name for name in flows if isinstance(assets[name], Battery) and not getattr(assets[name], field)]:
            total = np.sum([flows[name] for name in bound + partners], axis=0)
            builder.at_most(total * sign, 0.0, f"{Place('assets', member, bound[0])}.{field}")
