import copy

import numpy as np
import pytest

from stetho.audio.files.samples import read_samples
from stetho.dsp.formats import to_samples
from stetho.listen.events import Finished, HeartGone, Lifted, Obscured, Progress, Started
from stetho.listen.listener import HEARTLESS_STEP, STEP, Listener
from stetho.listen.stillness import Stillness, bin_powers
from stetho.pipeline import Pipeline
from stetho.simulate import band_noise, heart_sound
from support.ecg import ecg


def room(seconds):
    return to_samples(np.random.default_rng(0).normal(0, 3e-4, int(seconds * 2000)))


def heart(seconds, **options):
    return to_samples(heart_sound(seconds, **options))


def play(listener, *sounds, block=333):
    sound = np.concatenate(sounds)
    return [e for k in range(0, len(sound), block) for e in listener.push(sound[k : k + block])]


def finished(events):
    return [event for event in events if isinstance(event, Finished)]


def test_one_result_a_placement_and_each_replays(model):
    sounds = room(20), heart(25, murmur="holosystolic"), room(3), heart(12, bpm=120), room(3)
    events = play(Listener(model), *sounds)
    kinds = [type(event) for event in events if not isinstance(event, Progress)]
    assert kinds == [Started, Finished, HeartGone, Lifted] * 2
    assert [f.result.verdict for f in finished(events)] == ["refer", "no_finding"]
    for event in finished(events):
        pipeline = Pipeline(model)
        pipeline.push(event.samples)
        assert pipeline.finish() == event.result
        assert event.result.duration_s < 8
        assert event.result.beats[0].s1[0] < 0.5  # the room before it was not kept
    at_once = finished(play(Listener(model), *sounds, block=10**6))
    assert [f.result for f in at_once] == [f.result for f in finished(events)]


@pytest.mark.parametrize("bpm", [40, 75, 130, 200])
@pytest.mark.parametrize("stop_early", [True, False])
def test_sleeping_through_the_slack_saves_wake_ups_and_delays_no_result(model, bpm, stop_early):
    sound = np.concatenate((room(3), heart(14, bpm=bpm, murmur="holosystolic")))

    def listen(sleeps):
        listener = Listener(model, max_listen_s=9, stop_early=stop_early)
        now, wake_ups, events = 0, 0, []
        while not finished(events):
            size = max(STEP, round(listener.slack_s * 2000) // STEP * STEP * sleeps)
            events += listener.push(sound[now : now + size])
            now, wake_ups = now + size, wake_ups + 1
            assert now < len(sound)
        return now, wake_ups

    (eager_at, often), (sleepy_at, seldom) = listen(False), listen(True)
    assert sleepy_at == eager_at
    assert seldom < 0.7 * often


def rubbing(seconds):
    rng = np.random.default_rng(3)
    return to_samples(0.2 * band_noise(rng, int(seconds * 2000), 30, 500))


def murmur(seconds, **options):
    return heart(seconds, murmur="holosystolic", murmur_level=0.3, **options)


def verdicts(events):
    return [event.result.verdict for event in finished(events)]


def replayed(model, samples):
    pipeline = Pipeline(model)
    pipeline.push(samples)
    return pipeline.finish()


@pytest.mark.parametrize("first_s", [9, 11.5, 14])
@pytest.mark.parametrize("gap", [room(0), room(0.5), rubbing(1), rubbing(5)], ids=len)
def test_a_murmur_after_no_finding_is_a_result_of_its_own(model, first_s, gap):
    events = play(Listener(model), heart(first_s), gap, murmur(15, bpm=90, seed=1), room(3))
    assert verdicts(events) == ["no_finding", "refer"]
    second = finished(events)[1]
    assert replayed(model, second.samples) == second.result
    assert sum(beat.murmur is None for beat in second.result.beats if not beat.spoilt) <= 2


@pytest.mark.parametrize("gap", [room(1.2), rubbing(2)], ids=len)
def test_no_finding_follows_a_referral_after_a_break(model, gap):
    events = play(Listener(model), murmur(10), gap, heart(12, seed=1))
    assert verdicts(events) == ["refer", "no_finding"]


def test_a_few_beats_give_no_green(model):
    brief = heart(4.5, bpm=110), room(3)
    assert verdicts(play(Listener(model), *brief)) == ["retry"]
    assert verdicts(play(Listener(model), murmur(9), room(3), *brief)) == ["refer", "retry"]


def test_a_murmur_that_fades_with_no_break_stays_a_referral(model):
    onsets = np.arange(0.2, 40, 0.75)
    sound = murmur(40, onsets=onsets)[: 15 * 2000], heart(40, onsets=onsets)[15 * 2000 :]
    assert verdicts(play(Listener(model), *sound)) == ["refer"]


@pytest.mark.parametrize("sound", [heart(60, bpm=110), murmur(60)], ids=["clear", "murmur"])
def test_a_long_placement_gives_one_result(model, sound):
    assert len(finished(play(Listener(model), sound, room(3)))) == 1


def test_rubbing_is_no_lift_and_quiet_is(model):
    listener = Listener(model)
    assert Lifted() not in play(listener, heart(10), rubbing(3), heart(10))
    listener.expect()
    assert Lifted() in play(listener, room(3))


@pytest.mark.parametrize(
    "sound",
    [
        heart(20, onsets=np.delete(np.arange(0.2, 20, 0.9), 12)),
        np.concatenate((heart(10), heart(10) // 6)),
    ],
    ids=["a dropped beat", "a lighter touch"],
)
def test_a_heart_that_pauses_or_softens_is_no_lift(model, sound):
    assert Lifted() not in play(Listener(model), sound)


def test_a_new_placement_that_clips_is_reported(model):
    clipped = to_samples(np.clip(300 * heart_sound(9, seed=2), -1, 1))
    assert Obscured("clipping") in play(Listener(model), heart(10), clipped)


def test_what_follows_the_heart_is_not_kept(model):
    listener = Listener(model, stop_early=False)
    (event,) = finished(play(listener, heart(8), rubbing(6), room(3)))
    assert 6.5 < len(event.samples) / 2000 < 9
    assert replayed(model, event.samples) == event.result


def test_an_ecg_gets_no_verdict_and_is_not_kept(model):
    listener = Listener(model)
    events = finished(play(listener, to_samples(ecg(25))) + listener.stop())
    assert all(e.result.verdict == "retry" and not len(e.samples) for e in events)


def test_a_dead_microphone_is_not_taken_for_hum(model):
    advice = [event.advice for event in play(Listener(model), np.zeros(20_000, np.int32))]
    assert advice == ["dropout"]


def test_a_gap_after_a_result_neither_repeats_it_nor_ends_the_judging(model):
    listener = Listener(model)
    play(listener, heart(10))
    assert listener.gap() == []
    assert verdicts(play(listener, heart(10), murmur(14))) == ["refer"]


@pytest.mark.parametrize(
    "case",
    ["next-child-2s-quiet", "next-child-5s-rubbing", "next-child-10s-clock", "slide-between-sites"],
)
def test_a_real_murmur_after_another_chest_is_referred(model, data, case):
    path = data.parent / "cases" / "clinic" / f"{case}.flac"
    if not path.exists():
        pytest.skip("needs the spliced clinic recordings, which are not published")
    assert verdicts(play(Listener(model), read_samples(path)))[-1] == "refer"


def test_progress_rises_and_shows_the_pulse(model):
    shown = [e for e in play(Listener(model), heart(9, bpm=100)) if isinstance(e, Progress)]
    assert [e.fraction for e in shown] == sorted(e.fraction for e in shown)
    assert shown[-1].heart_rate_bpm == pytest.approx(100, abs=4)


def test_a_slow_heart_is_not_taken_for_a_lift(model):
    assert len(finished(play(Listener(model), heart(45, bpm=31)))) == 1


def test_without_stopping_early_it_listens_to_the_limit(model):
    (event,) = finished(play(Listener(model, max_listen_s=12, stop_early=False), heart(20)))
    assert event.result.duration_s == 12


def test_lifting_too_soon_asks_again(model):
    (event,) = finished(play(Listener(model), heart(2.0, bpm=130), room(5)))
    assert event.result.verdict == "retry"


def test_a_gap_is_never_spliced_over(model):
    listener = Listener(model)
    play(listener, heart(4.5))
    (event,) = finished(listener.gap())
    assert (event.result.verdict, event.result.reason) == ("retry", "dropout")
    assert listener.gap() == []


def test_a_gap_does_not_lose_a_clear_murmur_heard_before_it(model):
    listener = Listener(model, stop_early=False)
    play(listener, murmur(8))
    (event,) = finished(listener.gap())
    assert event.result.verdict == "refer"
    assert replayed(model, event.samples) == event.result


def test_after_a_gap_it_starts_again_without_a_lift(model):
    listener = Listener(model)
    play(listener, heart(4.5))
    listener.gap()
    assert [f.result.verdict for f in finished(play(listener, heart(10)))] == ["no_finding"]


def test_an_expected_heart_that_never_comes_keeps_no_room_sound(model):
    listener = Listener(model, max_listen_s=6)
    assert play(listener, room(10)) == []
    listener.expect()
    (event,) = finished(play(listener, room(7)))
    assert (event.result.reason, len(event.samples)) == ("no_heart_sound", 0)


def test_the_end_of_the_input_judges_what_there_is(model):
    listener = Listener(model)
    assert not finished(play(listener, heart(5)))
    assert listener.stop()[0].result.verdict == "no_finding"


class Counting:
    """A model whose frame network counts the frames that it is given."""

    def __init__(self, model):
        self.frames, self.heard = copy.copy(model.frames), 0
        self._model = model
        self.frames.run = self._run

    def _run(self, inputs, state):
        self.heard += len(inputs)
        return self._model.frames.run(inputs, state)

    def __getattr__(self, name):
        return getattr(self._model, name)


@pytest.mark.parametrize("level", [0, 3e-4, 3e-2])
def test_it_dozes_in_steady_sound_and_wakes_for_a_heart(model, level):
    counting = Counting(model)
    listener = Listener(counting)
    rng = np.random.default_rng(1)
    play(listener, to_samples(rng.normal(0, level, 120 * 2000)))
    assert 0 < counting.heard < 10 * 50
    events = play(listener, heart(12) + to_samples(rng.normal(0, level / 4, 12 * 2000)))
    assert [f.result.verdict for f in finished(events)] == ["no_finding"]
    first = next(e.beats[0] for e in events if isinstance(e, Progress) and e.beats)
    assert 120 <= first.s1[0] < 123


def test_a_heart_is_found_after_a_restless_room(model):
    rng = np.random.default_rng(0)
    restless = rng.normal(0, 0.01, 60_000) * np.repeat(rng.random(30) ** 4, 2000)
    events = play(Listener(model), to_samples(restless), heart(12, murmur="holosystolic"))
    assert [f.result.verdict for f in finished(events)] == ["refer"]
    first = next(e.beats[0] for e in events if isinstance(e, Progress) and e.beats)
    assert 30 <= first.s1[0] < 32.5


def test_advice_outlasts_a_doze_and_ends_with_its_cause(model):
    listener = Listener(model)
    buzz = to_samples(np.sign(np.sin(2 * np.pi * 83.1 * np.arange(40 * 2000) / 2000)))
    assert play(listener, buzz)[-1].advice == "clipping"
    assert play(listener, room(10))[-1].advice is None


@pytest.mark.parametrize("seed", range(5))
def test_a_faint_thump_under_loud_hum_is_not_stillness(seed):
    rng = np.random.default_rng(seed)
    time = np.arange(20 * HEARTLESS_STEP) / 2000
    sound = 0.1 * np.sin(2 * np.pi * rng.uniform(49, 61) * time) + rng.normal(0, 1e-3, len(time))
    at = 10 * HEARTLESS_STEP + rng.integers(64, HEARTLESS_STEP - 192)
    sound[at : at + 128] += 5e-3 * np.hanning(128) * np.sin(2 * np.pi * 130 * time[:128])
    stillness = Stillness()
    still = [stillness.push(bin_powers(block)) for block in np.split(to_samples(sound), 20)]
    assert np.flatnonzero(np.logical_not(still)).tolist() == [0, 1, 10, 11, 12]
