"""
Finding the images behind a shift
=================================

A model was trained on handwritten digits without any 8, and now meets all ten. Which
of the new images are responsible for the shift? The test sees only the pixels.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split

from sklearn_twosample import LocalDisplay, LocalTest

images, digits = load_digits(return_X_y=True)
old, new, old_digits, new_digits = train_test_split(
    images, digits, test_size=0.5, random_state=0
)
old = old[old_digits != 8]

test = LocalTest(random_state=0).fit(old, new)
LocalDisplay.from_estimator(test, old, new)

# %%
# ``row_pvalues_`` has the rows of X, and then those of Y.

flagged = test.row_pvalues_[len(old) :] <= 0.05
print(f"{flagged.sum()} new images are flagged.")
is_eight = new_digits == 8
print(f"Of the {is_eight.sum()} eights, {np.sum(flagged & is_eight)} are among them.")

figure, axes = plt.subplots(3, 10, figsize=(7, 2.5), layout="constrained")
figure.suptitle("The first 30 flagged images")
for ax, image in zip(axes.flat, new[flagged], strict=False):
    ax.imshow(image.reshape(8, 8), cmap="gray_r")
    ax.set_axis_off()
