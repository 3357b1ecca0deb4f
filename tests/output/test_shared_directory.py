"""Commands that share an output directory, and write a file of the same name."""

from pathlib import Path


def test_a_file_belongs_to_the_command_that_wrote_it_last(cli, prices):
    Path("config.yaml").write_text("data: prices.csv\nportfolios: {p: {weights: equal}}\nshock: {A: -10%}\n")
    backtest = "backtest -m normal --charts none -o out"
    stress = "stress --config config.yaml --shock A=-20% --charts none -o out"
    for line, shock in ((backtest, "-10%"), (stress, "-20%"), (backtest, "-10%"), (stress, "-20%")):
        assert cli(line).code == 0
        assert shock in Path("out/stress.csv").read_text()
