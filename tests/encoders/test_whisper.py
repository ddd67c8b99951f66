"""Whisper as a recogniser: the real whisper-tiny, and checkpoints that are drawn by chance."""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import ENCODER, call, needs_encoders

import phonrec
from phonrec import UserError
from phonrec.audio.clips import Clip
from phonrec.audio.reading import Audio
from phonrec.audio.speech import Speech
from phonrec.commands.outputs import Outputs
from phonrec.commands.task import ClipResult
from phonrec.commands.transcribe import TranscribeOptions
from phonrec.encoders.files import find_whisper
from phonrec.encoders.whisper import recogniser as recogniser_module
from phonrec.encoders.whisper.windows import RATE, Window
from phonrec.models.registry import open_model

pytestmark = [needs_encoders, pytest.mark.xdist_group("encoders")]
SENTENCE = "There are seven ships in the harbour."


@pytest.fixture(scope="module")
def tiny():
    try:
        return find_whisper(ENCODER)
    except UserError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="module")
def speech(tmp_path_factory):
    """One sentence by eSpeak NG, with a full scale of 1."""
    if not shutil.which("espeak-ng"):
        pytest.skip("needs espeak-ng")
    path = tmp_path_factory.mktemp("speech") / "ships.wav"
    call("espeak-ng", "-v", "en-us", "-s", "140", "-w", path, SENTENCE)
    samples = Clip.of_file(path).sound().resampled(RATE).samples / 32768
    return samples + np.random.default_rng(0).normal(0, 0.001, len(samples)).astype(np.float32)


def draw_checkpoint(folder, tiny, **config):
    import torch
    import transformers

    torch.manual_seed(0)
    sizes = {"d_model": 16, "encoder_layers": 1, "decoder_layers": 1, "init_std": 0.5}
    sizes |= {"encoder_attention_heads": 2, "decoder_attention_heads": 2}
    sizes |= {"encoder_ffn_dim": 16, "decoder_ffn_dim": 16}
    model = transformers.WhisperForConditionalGeneration(
        transformers.WhisperConfig(**sizes, **config)
    )
    model.save_pretrained(folder)
    transformers.WhisperFeatureExtractor(model.config.num_mel_bins).save_pretrained(folder)
    shutil.copy(tiny / "tokenizer.json", folder)
    return model


def test_the_forward_pass_writes_what_generate_does(tiny, speech):
    import transformers

    from phonrec.encoders.whisper.network import load_network

    network, processor = load_network(tiny), transformers.AutoProcessor.from_pretrained(tiny)
    model = transformers.WhisperForConditionalGeneration.from_pretrained(tiny)
    inputs = processor(speech, sampling_rate=RATE, return_tensors="pt")
    plain = processor.batch_decode(
        model.generate(**inputs, language="en"), skip_special_tokens=True
    )
    window = Window.of(speech * 32768)
    encoded = [network.encode(window, 1), network.encode(window.part(0, 1)), network.encode(window)]
    whole, shorter, thinned = network.decode(encoded, ["en"] * 3)
    assert whole.text == plain[0].strip()
    assert thinned.text == whole.text != shorter.text
    assert len(encoded[2].states) < len(encoded[0].states) / 3
    assert float(encoded[2].log_counts.exp().sum()) == pytest.approx(1500)


def test_words_have_times_and_noise_has_no_words(tiny, speech):
    model = phonrec.Model(ENCODER)
    transcript = phonrec.transcribe(model, (np.pad(speech, (RATE, 0)), RATE))
    assert transcript.text.startswith("there are seven ships")
    assert (transcript.language, transcript.typed[:9]) == ("en", "There are")
    assert transcript.words[0].start == pytest.approx(1.0, abs=0.1)
    times = np.arange(3 * RATE) / RATE
    hiss, tone = np.random.default_rng(0).normal(0, 0.05, len(times)), np.sin(2765 * times) / 4
    for sound in (hiss, tone, 0 * tone, tone[:10]):
        assert phonrec.transcribe(model, (sound, RATE), language="en").words == ()


def test_a_run_that_only_prints_goes_on_within_a_recording(tiny, speech, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(recogniser_module, "_GROUP_SIZE", 1)
    model = open_model(tiny)
    recogniser, clip = model.recogniser().for_language("en"), Clip("a", "a", None)
    windows = [Window.of(speech * 32768, start) for start in (0.0, 10.0)]
    speaker = Speech.read(
        [clip._replace(source=Audio(np.zeros((20 * RATE, 1)), RATE))], recogniser.analysers
    )
    speaker = replace(speaker, clips=(replace(speaker.clips[0], analyses=(windows,)),))
    transcribe_group, groups = recogniser_module.SpeakerTranscriber._transcribe_group, []

    def dying_at_the_second(self, group):
        groups.append(group.start)
        if len(groups) == 2:
            raise KeyboardInterrupt
        return transcribe_group(self, group)

    def run():
        outputs = Outputs("transcribe", TranscribeOptions())
        outputs.save_in_cache([Path("a.wav")])
        with outputs:
            results = outputs.saved_results(model, [clip])
            (transcript,) = recogniser.recognise(replace(speaker, pieces=results.pieces_of("a")))
            results["a"] = ClipResult(transcript, 20.0)
            outputs.finish()
        return transcript

    monkeypatch.setattr(
        recogniser_module.SpeakerTranscriber, "_transcribe_group", dying_at_the_second
    )
    with pytest.raises(KeyboardInterrupt):
        run()
    cache = tmp_path / "phonrec/unfinished"
    assert cache.stat().st_mode & 0o077 == 0
    assert [round(word.start, -1) for word in run().words if word.label == "there"] == [0, 10]
    assert groups == [0, 1, 1]
    assert not list(cache.iterdir())


def test_a_checkpoint_with_128_mels_and_its_own_language(tiny, tmp_path):
    import torch

    from phonrec.encoders.whisper.network import WhisperNetwork

    model = draw_checkpoint(tmp_path, tiny, num_mel_bins=128).eval()
    (tmp_path / "generation_config.json").write_text(json.dumps({"language": "hindi"}))
    network, window = (
        WhisperNetwork(tmp_path),
        Window.of(np.random.default_rng(0).normal(0, 999, RATE)),
    )
    assert network.language == "hi"
    mels = network._prepare(window.samples / 32768, sampling_rate=RATE, return_tensors="pt")
    with torch.inference_mode():
        logits = model(**mels, decoder_input_ids=torch.tensor([[50258]])).logits[0, 0]
    (impression,) = network.impressions([network.encode(window, 1)])
    assert impression.no_speech == pytest.approx(float(logits.softmax(0)[50362]), rel=1e-2, abs=0)


def test_a_checkpoint_for_english_is_told_no_language(tiny, tmp_path):
    from phonrec.encoders.whisper.network import load_network

    draw_checkpoint(tmp_path, tiny, vocab_size=51864)
    network = load_network(tmp_path)
    assert (network.language, len(network._prompt("en"))) == ("en", 2)
    with pytest.raises(UserError, match="transcribes only English"):
        phonrec.transcribe(tmp_path, (np.zeros(RATE), RATE), language="de")


def test_weights_that_hold_code_are_refused_and_a_missing_tokeniser_is_named(tiny, tmp_path):
    import torch

    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    draw_checkpoint(tmp_path, tiny)
    os.truncate(tmp_path / "model.safetensors", 100_000)
    with pytest.raises(UserError, match="cut short"):
        open_model(tmp_path).recogniser()
    (tmp_path / "model.safetensors").unlink()
    torch.save({"weight": MakesFolder()}, tmp_path / "pytorch_model.bin")
    with pytest.raises(UserError, match="cannot be read"):
        phonrec.transcribe(tmp_path, (np.zeros(RATE), RATE))
    assert not (tmp_path / "ran").exists()
    (tmp_path / "tokenizer.json").unlink()
    with pytest.raises(UserError, match="save the model's processor"):
        open_model(tmp_path).recogniser()
