"""Drawing chains and estimating from them: the steps behind `ChainSet`."""
