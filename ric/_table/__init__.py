"""Any input as one `Batch`: named columns of codes and values, and a target."""
