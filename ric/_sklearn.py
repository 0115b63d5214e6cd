"""scikit-learn's errors and warnings, for code that should not wait a second for its import."""


def not_fitted_error(message: str) -> Exception:
    from sklearn.exceptions import NotFittedError

    return NotFittedError(message)


def unfitted_error(name: str) -> Exception:
    return not_fitted_error(f"This {name} is not fitted yet; call fit or partial_fit first")


def conversion_warning(message: str) -> Warning:
    from sklearn.exceptions import DataConversionWarning

    return DataConversionWarning(message)
