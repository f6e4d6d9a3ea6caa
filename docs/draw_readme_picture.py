"""Draw the picture of the README, from simulated trials: python docs/draw_readme_picture.py."""

from pathlib import Path

import matplotlib.pyplot as plt

import sklearn_eegspeed as es

trials = es.simulate_trials()
methods = {
    "decoder": es.make_decoder(trials.sfreq),
    "FBCSP, SVM": es.make_fbcsp(trials.sfreq, "svm"),
    "FBCSP, CNN": es.make_fbcsp(trials.sfreq),
    "wavelet CSP, SVM": es.make_wavelet_csp(trials.sfreq, "svm"),
}
results = es.evaluate(methods, trials.X, trials.y, groups=trials.meta["run"])

figure = plt.figure(figsize=(8, 4.2), layout="constrained")
top, bottom = (part.subplots() for part in figure.subfigures(2, height_ratios=[4, 3]))
figure.suptitle("Slow against fast, on simulated EEG, a run held out")
es.plot_scores(results, ax=top)
es.plot_patterns(methods["FBCSP, SVM"].fit(trials.X, trials.y), trials.ch_names, ax=bottom)
figure.savefig(Path(__file__).with_name("readme.png"), dpi=100)
