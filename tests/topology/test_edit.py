import pytest

from failoverlab.errors import InputError
from failoverlab.topology.edit import set_provider_values
from failoverlab.topology.load import load_topology

TEXT = """\
# Büro Köln, für später
name: office
edge: {name: GATE, asn: 200, announce: [200.0.0.0/14], lans: [200.1.0.0/24]}
providers:
  ISP1: &first
    asn: 101
    MTBF:   "1440 h"   # from the contract
    mttr: 1h
  ISP2: {asn: 102, mtbf: 1800h, mttr: 30min}
"""
VALUES = {"ISP1": {"mtbf": "900h"}, "ISP2": {"mttr": "2h"}}


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "utf-8"), ("\ufeff", "utf-8"), ("\ufeff", "utf-16-be"), ("", "cp1252")],
)
def test_only_the_values_change(tmp_path, mark, encoding, line_end):
    def saved(text):
        return (mark + text).replace("\n", line_end).encode(encoding)

    (path := tmp_path / "t.yml").write_bytes(saved(TEXT))
    set_provider_values(path, VALUES)
    assert path.read_bytes() == saved(TEXT.replace('"1440 h"', "900h").replace("30min", "2h"))


def test_a_link_and_the_permissions_are_kept(tmp_path):
    (path := tmp_path / "t.yml").write_text(TEXT)
    path.chmod(0o600)
    (link := tmp_path / "link.yml").symlink_to(path)
    set_provider_values(link, VALUES)
    assert (link.is_symlink(), path.stat().st_mode & 0o777) == (True, 0o600)
    assert "900h" in path.read_text()


@pytest.mark.parametrize("third", ["{<<: *first, asn: 103}", "\n    <<: *first\n    asn: 103"])
def test_a_value_that_came_through_a_merge_key(tmp_path, third):
    (path := tmp_path / "t.yml").write_text(text := f"{TEXT}  ISP3: {third}\n")
    with pytest.raises(InputError, match=r"left unchanged.*providers\.ISP1\.mtbf=900h"):
        set_provider_values(path, VALUES)
    assert path.read_text() == text
    set_provider_values(path, {"ISP3": {"mtbf": "5h", "mttr": "2h"}})
    assert [one.mttr for one in load_topology(path).providers.values()] == [3600, 1800, 7200]


def test_a_value_that_would_not_load_changes_nothing(tmp_path):
    (path := tmp_path / "t.yml").write_text(TEXT)
    with pytest.raises(InputError, match="mtbf"):
        set_provider_values(path, {"ISP1": {"mtbf": "0h"}})
    assert path.read_text() == TEXT
