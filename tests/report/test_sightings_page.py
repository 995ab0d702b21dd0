import mmindex
from mmindex import synthetic


def test_a_rival_is_drawn_below_the_peptide(page, tmp_path):
    fasta, run = tmp_path / "p.fasta", tmp_path / "run.mgf"
    synthetic.write_run(fasta, run, 30)
    known = next(one.title for one in mmindex.read(run) if "[" not in one.title)
    swapped = known[:2] + known[2:6][::-1] + known[6:]
    found = mmindex.identify(fasta, run, peptide=swapped, keep_spectra=True)
    mmindex.write_report(found, tmp_path / "page.html")
    page.open(tmp_path / "page.html")
    assert "".join(page.texts("#spectrum .residue")) == swapped + known
    assert page.all("#spectrum .hook")
