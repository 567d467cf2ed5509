import numpy as np

from asrexp.report.figures import plots
from asrexp.report.figures.confusion import confusion


def test_a_shared_frame_keeps_nothing_of_an_earlier_matrix():
    def picture(matrix):
        return confusion("confusion", "Title", ["bir", "üç"], np.array(matrix), "data").figure.png

    first, second = picture([[5, 1], [2, 7]]), picture([[6, 0], [0, 9]])
    plots._laid_out.cache_clear()
    assert first != second == picture([[6, 0], [0, 9]])
