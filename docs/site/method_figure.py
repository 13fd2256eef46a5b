"""Draws docs/images/newton-g.png. Run it from the top of the checkout."""

import matplotlib.pyplot as plt

import darkbayes

data = darkbayes.read_measurements("newton-g")
plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
darkbayes.plots.measurements(data, left)
darkbayes.plots.log_ibfs(darkbayes.intrinsic_bayes_factor(data), right)
figure.savefig("docs/images/newton-g.png", dpi=130)
