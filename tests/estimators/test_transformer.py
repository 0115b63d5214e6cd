import pytest
import sklearn
from scipy import sparse

import ric
from tests.helpers import miner, skewed_codes

X = skewed_codes(200, 4)


@pytest.mark.skipif("sparse_interface" not in sklearn.get_config(), reason="a newer setting")
@pytest.mark.parametrize("rows", [X, X[:1], sparse.csr_array(X)], ids=["dense", "row", "sparse"])
@pytest.mark.parametrize("model", [miner(main_effects=True), ric.PatternStream(miner())])
def test_scikit_learns_setting_chooses_the_sparse_type(model, rows):
    model.fit(rows if sparse.issparse(rows) else X, X[:, 0])
    outputs = []
    for interface in "sparray", "spmatrix":
        with sklearn.config_context(sparse_interface=interface):
            outputs.append(model.transform(rows))
    assert list(map(type, outputs)) == [sparse.csr_array, sparse.csr_matrix]
    assert (outputs[0].toarray() == outputs[1].toarray()).all()
