"""Select features and channels."""

from ._channels import ChannelSelector
from ._mutual_info import MutualInfoSelector
from ._weighted_union import WeightedUnion

__all__ = ["ChannelSelector", "MutualInfoSelector", "WeightedUnion"]
