import mmindex
from mmindex import synthetic


def test_a_cluster_sees_the_same_peptides(cluster, tmp_path):
    fasta, run, index = (tmp_path / name for name in ("p.fasta", "run.mgf", "runs.mmi"))
    synthetic.write_run(fasta, run, 30)
    mmindex.build(run, index, lean=True)
    titles = [one.title for one in mmindex.read(run)]
    here = mmindex.identify(fasta, index, peptide=titles, per="source")
    there = mmindex.identify(fasta, index, peptide=titles, per="source", scheduler=cluster.address)
    assert len(here) == 30
    assert list(there) == list(here)
