import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin


class Spy(ClassifierMixin, BaseEstimator):
    """Keeps what it was fitted on, and predicts the class whose index is the first sample."""

    def fit(self, X, y, groups=None):
        self.X_, self.y_, self.groups_, self.classes_ = X, y, groups, np.unique(y)
        return self

    def predict(self, X):
        return self.classes_[X.reshape(len(X), -1)[:, 0].astype(int)]
