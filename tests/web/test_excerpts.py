import av
import numpy as np
import pytest

from asrexp.audio.reading import read_audio
from asrexp.base.errors import DataError
from asrexp.web.excerpts import Excerpts


@pytest.mark.parametrize(("suffix", "codec"), [("wav", "pcm_s16le"), ("flac", "flac"), ("mp3", "mp3"), ("m4a", "aac")])
def test_an_excerpt_of_a_long_file_is_that_part_of_the_whole(tmp_path, suffix, codec):
    time = np.arange(8000 * 65) / 8000
    sweep = (8000 * np.sin(2 * np.pi * (100 * time + 10 * time**2))).astype(np.int16)
    with av.open(str(file := tmp_path / f"take.{suffix}"), "w") as container:
        stream, frame = (
            container.add_stream(codec, 8000, layout="mono"),
            av.AudioFrame.from_ndarray(sweep[None], "s16", "mono"),
        )
        frame.rate, frame.pts = 8000, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    excerpts, whole = Excerpts(), read_audio(file)
    for start in (61.25, 0, 30):
        part = excerpts.of(file, None, start, start + 2)
        np.testing.assert_allclose(part.samples, whole.cut(start, start + 2).samples, atol=0.02)
    assert excerpts.of(file, None, 64, 70).seconds == pytest.approx(1, abs=0.15)
    with pytest.raises(DataError, match="take"):
        excerpts.of(file, None, 100, 102)
