"""
A report on a real table
========================

How do benign and malignant breast tumours differ? The Wisconsin diagnostic data, by
Wolberg, Street and Mangasarian, hold 30 measurements of the cell nuclei in each of 569
tumours.
"""

from sklearn.datasets import load_breast_cancer

from sklearn_twosample import TwoSampleReport

tumours = load_breast_cancer(as_frame=True)
diagnosis = tumours.target_names[tumours.target]

report = TwoSampleReport(random_state=0).fit(tumours.data, diagnosis)
print(report.summary())

# %%
# ``report.write_html("report.html")`` saves this page.

report  # noqa: B018
