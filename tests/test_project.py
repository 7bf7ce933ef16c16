import re
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from evimeg.errors import InputError
from evimeg.evidence.kernels import ESTIMATORS
from evimeg.forward.model import MODELS, ForwardSettings
from evimeg.inverse import InversionSettings
from evimeg.pose import SEARCHES, PoseSettings
from evimeg.project import store
from evimeg.project.cohort import read_cohort
from evimeg.project.config import checked_config
from evimeg.project.fingerprint import fingerprint
from evimeg.project.folder import init_study
from evimeg.project.jobs import as_fields
from evimeg.project.schema import read_schema
from evimeg.project.tables import read_table, write_table
from evimeg.recordings import Recording
from helpers import evoked_of, prepared

ROOT = Path(__file__).parents[1]
SCHEMAS = ROOT / "workflow" / "schemas"
SCHEMA = read_schema(SCHEMAS / "config.schema.yaml")
SUBJECTS = "subject\tanatomy\n007\ttemplate\nZoë\ttemplate\n"
RECORDINGS = "subject\trecording\tfile\ttrans\ttmin\tnoise\n007\t010\ta b.fif\tt.fif\t0.08\t\n"


def keys(config, prefix=""):
    for key, value in config.items():
        yield from keys(value, f"{prefix}{key}.") if isinstance(value, dict) else [prefix + key]


def cohort(folder, subjects=SUBJECTS, recordings=RECORDINGS):
    for name, text in (("subjects", subjects), ("recordings", recordings)):
        (folder / f"{name}.tsv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_cohort(folder / "subjects.tsv", folder / "recordings.tsv", SCHEMAS)


def test_config_schema_library_and_manual_are_in_step():
    defaults = checked_config({}, SCHEMA, "")
    assert list(keys(yaml.safe_load((ROOT / "config/config.yaml").read_text()))) == list(
        keys(defaults)
    )
    assert as_fields(defaults["forward"]) == asdict(ForwardSettings())
    assert as_fields(defaults["inversion"]) == asdict(InversionSettings())
    assert tuple(SCHEMA["properties"]["forward"]["properties"]["model"]["enum"]) == MODELS
    assert asdict(PoseSettings()).items() <= defaults["pose"].items()
    pose = SCHEMA["properties"]["pose"]["properties"]
    assert (pose["search"]["enum"], pose["covariance"]["enum"]) == ([*SEARCHES], [*ESTIMATORS])
    sheets = [read_schema(SCHEMAS / f"{name}.schema.yaml") for name in ("subjects", "recordings")]
    documented = re.findall(r"`([\w.]+)`", (ROOT / "config/README.md").read_text())
    assert {*keys(defaults), *(c for sheet in sheets for c in sheet["properties"])} <= {*documented}


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.name)
def test_shipped_configurations_are_valid(path):
    config = checked_config(yaml.safe_load(path.read_text()), SCHEMA, path.name)
    assert read_cohort(ROOT / config["subjects"], ROOT / config["recordings"], SCHEMAS).subjects


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"sed": 1}, "'sed' is not a known key. Did you mean 'seed'"),
        ({"anatomy": {"source": 500}}, "'anatomy.source' .* Did you mean 'sources'"),
        ({"forward": {"model": "shel"}}, "Did you mean 'shell'"),
        ({"methods": ["mne", "EBB"]}, "Did you mean 'ebb'"),
        ({"inversion": {"loading": 5}}, "0.05 for 5%"),
        ({"inversion": {"loading": float("nan")}}, "loading"),
        ({"inversion": {"noise": ["external"]}}, "every channel"),
        ({"inversion": {"band_hz": [40, 1]}}, "smaller number first"),
        ({"studies": {"localisation": {"arrays": ["opm64+eg64"]}}}, "Did you mean 'eeg64'"),
        ({"subjects": ["a", "b"]}, "subjects are its rows"),
    ],
)
def test_a_faulty_config_is_named(config, message):
    with pytest.raises(InputError, match=f"my.yaml: .*{message}"):
        checked_config(config, SCHEMA, "my.yaml")


def test_numbers_given_as_text_are_read():
    given = {
        "anatomy": {"sources": "1e3"},
        "inversion": {"loading": "1e-2", "band_hz": ["1", "40"]},
    }
    config = checked_config(given, SCHEMA, "")
    assert (config["anatomy"]["sources"], config["inversion"]["loading"]) == (1000, 0.01)
    assert config["inversion"]["band_hz"] == [1, 40]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text,
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n\r\n"),
        lambda text: text.replace("\t", ","),
        lambda text: text.replace("\t", ";").replace("0.08", "0,08"),
        lambda text: text.replace("\t", " \t ").replace("subject", "Subject"),
        lambda text: "All subjects, 2026\n" + text.replace("\t\n", "\tn/a\n") + "# a note\n",
        lambda text: text.replace("\t\n", "\n"),
    ],
)
def test_sheets_are_read_however_they_were_saved(tmp_path, save):
    found = cohort(tmp_path, save(SUBJECTS), save(RECORDINGS))
    assert list(found.subjects) == ["007", "Zoë"]
    row = {"subject": "007", "recording": "010", "file": "a b.fif", "trans": "t.fif", "tmin": 0.08}
    assert found.recordings == {("007", "010"): row}
    assert "a b.fif, which is missing" in found.missing[0]


@pytest.mark.parametrize(
    ("subjects", "recordings", "messages"),
    [
        (SUBJECTS, RECORDINGS.replace("noise", "nosie"), ["Did you mean 'noise'"]),
        ("subject\n007\n", RECORDINGS.replace("0.08", "80 ms"), ["'anatomy' is missing", "'tmin'"]),
        (
            SUBJECTS + "../up\ttemplate\nZOË\ttemplate\n",
            "",
            ["line 4: 'subject' cannot", "repeats"],
        ),
        (SUBJECTS, RECORDINGS.replace("007", "7"), ["line 2: subject '7' .* '007'"]),
        (
            SUBJECTS,
            RECORDINGS.replace("t.fif", "").replace("a b.fif", ""),
            ["'trans' is", "'file' is"],
        ),
        (SUBJECTS + "a\ttemplate\textra\n", "", ["'extra' is under no column"]),
        (SUBJECTS.encode("cp1252"), "", ["line 3: the text is not UTF-8"]),
        ("subject\tanatomy\n", "", ["no subject"]),
    ],
)
def test_faults_of_the_sheets_are_named_together(tmp_path, subjects, recordings, messages):
    with pytest.raises(InputError) as caught:
        cohort(tmp_path, subjects, recordings)
    for message in messages:
        assert re.search(message, str(caught.value))


def test_a_recording_survives_storage(opm, rng, tmp_path):
    recording = prepared(evoked_of(opm.to_info(), np.ones(64), rng))
    store.save(tmp_path / "recording.npz", recording)
    np.testing.assert_equal(
        asdict(store.load(tmp_path / "recording.npz", Recording)), asdict(recording)
    )


def test_text_in_tables_stays_text(tmp_path):
    table = pd.DataFrame({"subject": ["007", "NA"], "condition": ["=1+1", "a\tb"], "x": [-1, None]})
    write_table(tmp_path / "table.tsv", table)
    back = read_table(tmp_path / "table.tsv")
    assert back[["subject", "condition"]].values.tolist() == [["007", "'=1+1"], ["NA", "a\tb"]]
    assert back["x"][0] == -1


def test_a_fingerprint_follows_imports_and_nothing_else(tmp_path):
    (package := tmp_path / "evimeg").mkdir()
    for name, text in {"a": "from evimeg import b", "b": "", "c": ""}.items():
        (package / f"{name}.py").write_text(text)
    (script := tmp_path / "script.py").write_text("from evimeg.a import f")
    before = fingerprint(script, library=tmp_path)
    (package / "c.py").write_text("x = 1")
    assert fingerprint(script, library=tmp_path) == before
    (package / "b.py").write_text("x = 1")
    assert fingerprint(script, library=tmp_path) != before


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "Snakefile").write_text("mine")
    with pytest.raises(InputError, match="already there"):
        init_study(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
