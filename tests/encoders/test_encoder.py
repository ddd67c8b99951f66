"""Whisper is the real whisper-tiny. The wav2vec family has none so small, so theirs are drawn."""

import json
import os
import shutil
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ENCODER, call, needs_encoders, one_line_error, refusal

from phonrec import UserError
from phonrec.audio.reading import Audio
from phonrec.encoders.choose import principal_components
from phonrec.encoders.files import Pretrained, find_encoder
from phonrec.encoders.front_end import EncoderFrontEnd, retimed
from phonrec.encoders.network import Encoder, load_encoder
from phonrec.features.cepstra import Mfcc
from phonrec.features.mfcc_front_end import MfccFrontEnd
from phonrec.features.pipeline import apply_affine
from phonrec.features.timing import FrameTiming

pytestmark = pytest.mark.xdist_group("encoders")
FAMILIES = ["Wav2Vec2", "Hubert", "WavLM"]


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    import torch
    import transformers

    found = {"Whisper": find_encoder(ENCODER)}
    sizes = {"hidden_size": 32, "num_hidden_layers": 3, "num_attention_heads": 2}
    sizes |= {"intermediate_size": 32, "conv_dim": [32] * 7, "feat_extract_norm": "layer"}
    for family in FAMILIES:
        torch.manual_seed(0)
        folder = tmp_path_factory.mktemp(f"my {family}")
        config = getattr(transformers, f"{family}Config")(
            **sizes, do_stable_layer_norm=family == "Hubert"
        )
        getattr(transformers, f"{family}ForCTC")(config).save_pretrained(folder)
        transformers.Wav2Vec2FeatureExtractor().save_pretrained(folder)
        found[family] = find_encoder(str(folder))
    sizes = {"d_model": 32, "encoder_attention_heads": 2, "decoder_attention_heads": 2}
    drawn = transformers.WhisperModel(transformers.WhisperConfig(**sizes))
    drawn.save_pretrained(folder := tmp_path_factory.mktemp("drawn"))
    transformers.WhisperFeatureExtractor().save_pretrained(folder)
    return found | {"drawn Whisper": find_encoder(str(folder))}


def noise(length, size=3000):
    return np.random.default_rng(0).normal(0, size, length).astype(np.float32)


@needs_encoders
@pytest.mark.parametrize("family", ["Whisper", *FAMILIES])
def test_layers_are_those_of_a_plain_transformers_call(models, family):
    import torch
    import transformers

    folder, encoder = models[family].folder, load_encoder(models[family])
    # With the silence that follows it, that is Whisper's whole window.
    samples = noise(1475 * 320 if family == "Whisper" else 16000)
    padded = np.pad(samples / 32768, (0, 0 if family == "Whisper" else 400))
    inputs = transformers.AutoFeatureExtractor.from_pretrained(folder)(
        padded, sampling_rate=16000, return_tensors="pt"
    )
    model = transformers.AutoModel.from_pretrained(folder)
    with torch.inference_mode():
        plain = (model.encoder if family == "Whisper" else model)(
            **inputs, output_hidden_states=True
        )
    for layers in ([1], [1, 2]):
        ours = encoder._window(samples, layers, in_bfloat16=False)
        np.testing.assert_allclose(
            ours[:, -1], plain.hidden_states[layers[-1]][0, : len(ours)], atol=2e-3
        )


@needs_encoders
@pytest.mark.parametrize(
    ("family", "rate", "seconds"),
    [
        ("Whisper", 16000, 1),
        ("drawn Whisper", 22050, 1),
        ("drawn Whisper", 8000, 28),
        ("Wav2Vec2", 16000, 1),
    ],
)
def test_a_click_is_in_the_frames_of_its_time(models, family, rate, seconds):
    width = 384 if family == "Whisper" else 32
    mfcc = MfccFrontEnd(Mfcc(sample_frequency=rate), None)
    front_end = EncoderFrontEnd.of(models[family], 1, mfcc, np.eye(width, width + 1))
    quiet, errors = noise(rate * seconds, 30), []
    quiet[rate // 10] = 30000  # so that the click does not change the level of the rest
    before = front_end.frames(Audio(quiet, rate))
    assert len(before) == len(mfcc.config.compute(quiet))
    centres = np.array([mfcc.timing.start(frame + 0.5) for frame in range(len(before))])
    for time in seconds - 0.5 + np.arange(4) * 0.005:
        samples = quiet.copy()
        samples[round(time * rate)] = 3000
        change = np.square(front_end.frames(Audio(samples, rate)) - before).sum(axis=1)
        assert abs(centres[change.argmax()] - time) < 0.025
        errors.append(np.average(centres, weights=change * (change > change.max() / 5)) - time)
    # Trained filters lean to one side. Half a frame, the usual mistake, is 0.01.
    assert abs(np.mean(errors)) < (0.008 if family == "Whisper" else 0.005)


@needs_encoders
def test_sound_shorter_than_a_frame_and_digital_silence_are_heard(models):
    front_end = EncoderFrontEnd.of(models["Whisper"], 1, MfccFrontEnd(Mfcc(), None), np.eye(3, 385))
    for length, count in ((0, 0), (399, 0), (400, 1), (1600, 8)):
        frames = front_end.frames(Audio(np.zeros(length, np.float32), 16000))
        assert frames.shape == (count, 3)
        assert np.isfinite(frames).all()


@given(st.floats(-0.01, 0.01), st.floats(0.004, 0.03), st.floats(0, 0.01))
def test_retimed_frames_keep_their_times(offset, shift, wanted_offset):
    own, wanted = FrameTiming(0.02, offset), FrameTiming(shift, wanted_offset)
    times = offset + 0.02 * (np.arange(50) + 0.5)
    expected = np.clip(wanted_offset + shift * (np.arange(60) + 0.5), times[0], times[-1])
    np.testing.assert_allclose(retimed(times[:, None], own, wanted, 60)[:, 0], expected, atol=1e-6)


def test_components_are_white_and_a_loud_unit_does_not_lead():
    random = np.random.default_rng(0)
    common = random.normal(size=(4000, 1))
    x = np.hstack([common + 0.2 * random.normal(size=(4000, 3)), random.normal(5, 100, (4000, 1))])
    found = apply_affine(x, principal_components(x.mean(axis=0), np.cov(x.T), 2))
    np.testing.assert_allclose(np.cov(found.T), np.eye(2), atol=1e-6)
    np.testing.assert_allclose(found.mean(axis=0), 0, atol=1e-6)
    assert abs(np.corrcoef(found[:, 0], common[:, 0])[0, 1]) > 0.98


@needs_encoders
@pytest.mark.parametrize("family", ["Wav2Vec2", "drawn Whisper"])
def test_settings_that_a_whole_processor_saved_are_read(models, family, tmp_path):
    import transformers

    folder = shutil.copytree(models[family].folder, tmp_path / "model")
    (folder / "preprocessor_config.json").unlink()
    with pytest.raises(UserError, match=r"neither preprocessor_config\.json nor processor_config"):
        find_encoder(str(folder))
    if family == "Wav2Vec2":
        (tmp_path / "vocab.json").write_text('{"<pad>": 0, "<unk>": 1, "|": 2}')
        processor = transformers.Wav2Vec2Processor(
            transformers.Wav2Vec2FeatureExtractor(sampling_rate=24000),
            transformers.Wav2Vec2CTCTokenizer(tmp_path / "vocab.json"),
        )
    else:
        processor = transformers.WhisperProcessor(
            transformers.WhisperFeatureExtractor(sampling_rate=24000),
            transformers.WhisperTokenizer(),
        )
    processor.save_pretrained(folder)
    assert not (folder / "preprocessor_config.json").exists()
    encoder = Encoder(find_encoder(str(folder)).folder)
    assert encoder.rate == 24000
    assert next(encoder.encode(noise(3200), [1])).shape == (10, 1, 32)


def test_a_missing_extra_gets_its_cure():
    script = (
        "import sys; sys.modules['torch'] = None; from phonrec.cli.main import main; exit(main())"
    )
    line = one_line_error(call(sys.executable, "-c", script, "fetch-encoder", ENCODER))
    assert line.endswith("-m pip install 'phonrec[encoders]'")


@needs_encoders
@pytest.mark.parametrize(("status", "cure"), [(404, "check the name"), (None, "the network")])
def test_a_missing_model_or_network_gets_its_cure(tmp_path, status, cure):
    class Hub(BaseHTTPRequestHandler):
        def do_GET(self):
            if status:
                self.send_response(status)
                self.send_header("X-Error-Code", "RepoNotFound")
                self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hub) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        own = {"HF_ENDPOINT": f"http://127.0.0.1:{server.server_port}", "HF_HOME": str(tmp_path)}
        env = {k: v for k, v in os.environ.items() if "proxy" not in k.lower() and k[:3] != "HF_"}
        done = call(sys.executable, "-m", "phonrec", "fetch-encoder", "my/model", env=env | own)
        server.shutdown()
    assert cure in one_line_error(done)
    assert len(done.stderr.splitlines()) == 1


@needs_encoders
def test_a_folder_that_is_changed_damaged_or_of_another_kind_is_refused(models, tmp_path):
    assert "is not a folder" in refusal("fetch-encoder", tmp_path / "absent")
    folder = shutil.copytree(models["Hubert"].folder, tmp_path / "model")
    assert Pretrained(str(folder), models["Hubert"].revision).folder == folder
    with pytest.raises(UserError, match="has changed since"):
        _ = Pretrained(str(folder), models["WavLM"].revision).folder
    config = json.loads((folder / "config.json").read_text())
    (folder / "config.json").write_text(json.dumps(config | {"num_hidden_layers": 4}))
    with pytest.raises(UserError, match="lacks the weights"):
        Encoder(folder)
    (folder / "model.safetensors").write_bytes(b"cut short")
    with pytest.raises(UserError, match="cannot be read"):
        Encoder(folder)
    (folder / "config.json").write_text(json.dumps(config | {"model_type": "bert"}))
    assert "is a bert model" in refusal("fetch-encoder", folder)
