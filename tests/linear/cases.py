from sklearn_eegspeed import CalibratedRidge
from tests.common.case import Case, make_features

CASES = [Case(CalibratedRidge(), {"alpha": 100}, data=make_features)]
