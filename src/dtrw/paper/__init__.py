"""The replication and audit of Nichols, Henry and Angstmann (2017), arXiv:1711.06197.

Throughout this package, "Eq. (n)", "Section n" and "Figure n" refer to that paper. FD-DTRW and
MC-DTRW are its finite-difference and Monte Carlo methods. To check a statement of the paper, begin
in ``claims``. The rules in ``workflow/rules/`` say which jobs run, and in what order.

Planning the workflow:
    settings: The validated contents of ``config/paper.yaml``.
    costs: The estimated time and memory of the jobs that solve.
    trials: The list of solves that each timing job measures.

Computing the results:
    stages: The jobs that compute the solutions and the expected jumps.
    series: The truncated series solution, Eq. (37).
    timing: The job that measures CPU times, and the reader of its results.

Testing the claims:
    claims: One function for each claim, in one module for each topic.
    judging: The types that those functions use, and the rules that give a verdict.
    printed: The paper's formulas as printed, in exact arithmetic.
    enumeration: The exact values that those formulas are compared with.
    choices: The problem of Section 6, under each way of filling in what the paper omits.
    catalogue: The look-up of claims and of their source code.
    audit: The jobs that run the claims and write ``audit.json``.

Presenting the verdicts:
    verdicts: Reading, ordering and wording ``audit.json``, and comparing it with the record.
    summary: The opening paragraphs of both reports.
    markdown: The report ``verdicts.md``.
    report: The report ``report.html``.
"""
