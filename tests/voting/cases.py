from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from sklearn_eegspeed import BandPower, ChannelVoteClassifier, WindowVoteClassifier
from tests.common.case import SFREQ, Case


def weak(band):
    """A classifier that errs often, so that the way of voting shows."""
    return make_pipeline(BandPower(SFREQ, [band], log=True), GaussianNB())


CASES = [
    Case(
        WindowVoteClassifier(SFREQ, weak((30, 40)), window=0.5),
        {"estimator": weak((20, 30)), "window": 1, "overlap": 0.5, "n_votes": 5},
        {"sfreq": "it changes the windows, but must agree with the rate of the inner stages"},
        for_sklearn=WindowVoteClassifier(SFREQ, GaussianNB()),
    ),
    Case(
        ChannelVoteClassifier(weak((30, 40))),
        {"estimator": weak((20, 30))},
        for_sklearn=ChannelVoteClassifier(GaussianNB()),
    ),
]
