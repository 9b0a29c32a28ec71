from mesbench.files.labels import drop_stale_labels

HEADER = "file,scenarios,budget,seed,content_hash,optimum,lower_bound,placement\n"


def test_a_users_own_rows_outlive_a_label_whose_instance_is_gone(tmp_path):
    own = "Total,20,4,,,7.5,7.5,\na remark\n"
    (tmp_path / "labels.csv").write_text(f"{HEADER}gone.json,10,2,1,{'0f' * 32},7.5,7.5,1 2\n{own}")
    drop_stale_labels(tmp_path)
    assert (tmp_path / "labels.csv").read_text() == HEADER + own
