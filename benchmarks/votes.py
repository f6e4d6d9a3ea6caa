"""The scores by window and by channel, on which Al-Khuzaei et al. and Khan et al. report.

Run ``python -m benchmarks.votes`` with ``EEGSPEED_TEST_DATA`` set; it takes about six minutes. The
task is movement against rest on PhysioNet, with nine channels. Each person is modelled alone, with
each run held out in turn. The figures are mean accuracies in percent.
"""

import numpy as np
import pandas as pd
from sklearn.model_selection import (
    LeaveOneGroupOut,
    StratifiedKFold,
    cross_val_score,
    cross_validate,
)

from sklearn_eegspeed import make_spectrogram_vgg, make_window_vote, window_accuracy

from ._recordings import MOVE_OR_REST, physionet

CHANNELS = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]


def held_out(model, trials, **scoring):
    split = {"groups": trials.meta["run"], "cv": LeaveOneGroupOut()}
    scores = cross_validate(model, trials.X, trials.y, scoring=scoring, **split)
    return {name: scores[f"test_{name}"].mean() for name in scoring}


def by_window(classifier, trials):
    def unvoted(model, X, y):
        return window_accuracy(model.set_params(classify__n_votes=1), X, y)

    model = make_window_vote(trials.sfreq, classifier)
    return held_out(model, trials, trial="accuracy", voted=window_accuracy, unvoted=unvoted)


def by_channel(classifier, trials):
    def channel(model, X, y):
        return np.mean(model[-1].predict_channels(X) == y[:, None])

    model = make_spectrogram_vgg(trials.sfreq, classifier, small=True, progress=False)
    rows, labels = np.concatenate(trials.X), np.repeat(trials.y, len(CHANNELS))
    shuffled = StratifiedKFold(3, shuffle=True, random_state=0)
    leaky = cross_val_score(model[-1].estimator, rows, labels, cv=shuffled).mean()
    return held_out(model, trials, trial="accuracy", channel=channel) | {"images_shuffled": leaky}


def main():
    people = physionet(MOVE_OR_REST, CHANNELS)
    for title, score, classifiers in [
        ("make_window_vote", by_window, ["rf", "svm", "lda", "knn", "nb"]),
        ("make_spectrogram_vgg, small", by_channel, ["cnn", "rf", "knn"]),
    ]:
        table = {c: pd.DataFrame(score(c, trials) for trials in people).mean() for c in classifiers}
        print(f"{title}: {len(people)} people")
        print((100 * pd.DataFrame(table).T).round(1).to_string(), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
