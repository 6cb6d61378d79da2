import numpy as np

from morphchain.models.chain_file import load_chain


def test_exported_stiffnesses_come_back_and_validate(cli):
    cli("learn", "u", "-o", "u.json")
    assert cli("export", "u.json", "-o", "k.csv", "--json").json["units"] == 6
    assert cli("import", "k.csv", "-o", "again.json", "--task", "u", "--json").json["targets"] == ["U"]
    assert np.array_equal(load_chain("again.json").matrix(), load_chain("u.json").matrix())
    assert cli("validate", "again.json", "--backend", "planar").code == 0
    assert "has 2 units" in cli("import", "k.csv", "-o", "other.json", "--task", "bistable").err
    assert cli("export", "u.json", "-o", "u.json").code == 2


def test_a_matrix_needs_a_word_on_k_e(cli):
    np.save("k.npy", 0.1 * np.eye(3))
    assert cli("import", "k.npy", "-o", "c.json").code == 2
    assert cli("import", "k.npy", "-o", "c.json", "--with-k-e", "--k-e", "nan").code == 2
    assert "taken off the diagonal" in cli("import", "k.npy", "-o", "c.json", "--with-k-e", "--k-e", 0.04).out
    np.testing.assert_allclose(load_chain("c.json").k_o, 0.06)
