"""Select features and channels."""

from ._channels import ChannelSelector
from ._mutual_info import MutualInfoSelector

__all__ = ["ChannelSelector", "MutualInfoSelector"]
