"""Image-warp verification: how far must a forecast be moved to match what happened?"""

from fieldcast.support.released import moved_names
from fieldcast.warp.decoys import against_chance
from fieldcast.warp.fitting import morph, warp_field, warp_many, warp_pair
from fieldcast.warp.options import WarpSettings
from fieldcast.warp.pair import FieldPair
from fieldcast.warp.ranking import rank
from fieldcast.warp.result import Warp
from fieldcast.warp.series import WarpSeries, warp_archive

__all__ = [
    "FieldPair",
    "Warp",
    "WarpSeries",
    "WarpSettings",
    "against_chance",
    "morph",
    "rank",
    "warp_archive",
    "warp_field",
    "warp_many",
    "warp_pair",
]
__getattr__ = moved_names(__name__)
