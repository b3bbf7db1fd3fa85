"""Image-warp verification: how far must a forecast be moved to match what happened?"""

from fieldcast.warp.fitting import morph, warp, warp_many, warp_pair
from fieldcast.warp.options import WarpSettings
from fieldcast.warp.pair import Pair
from fieldcast.warp.ranking import rank
from fieldcast.warp.result import Warp

__all__ = ["Pair", "Warp", "WarpSettings", "morph", "rank", "warp", "warp_many", "warp_pair"]
