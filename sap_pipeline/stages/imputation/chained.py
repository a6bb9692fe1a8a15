"""`method: chained`: set up each variable's equation, and run the chains."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sap_pipeline import limits
from sap_pipeline.errors import AnalysisError, counted, listed
from sap_pipeline.plan.analyses.imputations.multiple import Chained
from sap_pipeline.plan.outcomes.types import CONTINUOUS, NOMINAL
from sap_pipeline.results.findings import Findings, gather
from sap_pipeline.results.imputations import Chain
from sap_pipeline.stages.imputation.job import Job
from sap_pipeline.stages.imputation.predictors import Candidates
from sap_pipeline.stages.imputation.receipt import receipt_predictors
from sap_pipeline.stages.imputation.summary import variable_row
from sap_pipeline.stages.imputation.wide import Variable, event_time_predictors, filled
from sap_pipeline.stats.arrays import Bools, Floats, chunks
from sap_pipeline.stats.imputation.chains import (
    Equation,
    EquationFailed,
    System,
    known_columns,
    r_hat,
    run_chains,
    standardiser,
)
from sap_pipeline.stats.imputation.selection import BARRED, OTHER, TERM, choose
from sap_pipeline.trial.trial import Trial

_FEWEST_OBSERVED = 4
_CHUNK_CELLS, _LARGEST_CHUNK = 4_000_000, 100
_UNSETTLED = 1.2  # R-hat


@dataclass(frozen=True)
class _Group:
    """People who are imputed together: everyone, or one arm."""

    arm: str | None
    people: Bools
    system: System
    predictors: list[list[int]]  # of each equation, as positions among the candidates
    crowded_out: list[dict[str, bool]]  # of each equation, and whether the analysis model holds them


def chained(job: Job[Chained], variables: Sequence[Variable]) -> tuple[Trial, Findings]:
    trial, count = job.trial, job.m or job.spec.m
    names = job.spec.variables(trial.plan, job.analyses)
    variables = [*_with_categories(job, variables), *event_time_predictors(trial, names), *receipt_predictors(job)]
    rows = _rows(variables)
    distinct = [variables[rows.index(row)] for row in range(max(rows) + 1)]
    values = np.array([*(variable.values for variable in distinct), trial.arm], float)
    candidates = Candidates(job, variables, rows, values)
    by_arm = job.spec.separates_arms(job.analyses)
    arms = dict(zip(trial.arms, trial.membership, strict=True)) if by_arm else {None: trial.arm >= 0}
    completed, findings = np.empty((count, *values.shape)), []
    for arm, people in arms.items():
        if not people.any():
            continue
        group = _group(job, candidates, distinct, values, arm, people)
        cells = int(people.sum()) * (len(values) + len(candidates.predictors) + len(group.system.clusters))
        parts = chunks(count, int(np.clip(_CHUNK_CELLS // cells, 1, _LARGEST_CHUNK)))
        # Streams go by an arm's first member and not its label, so that masking the labels changes nothing.
        work = [(part.stop - part.start, job.stream(int(people.argmax()), part.start)) for part in parts]
        cores = job.workers.local_cores if job.diagnostics and len(work) == 1 else 1
        run = partial(_run, group.system, cores)
        try:
            done = list(job.workers.map(run, work) if job.diagnostics else map(run, work))
        except EquationFailed as error:
            message = f"the imputation model of {distinct[error.args[0]]} could not be fitted"
            raise AnalysisError(
                f"{message}. Choose another under 'variable_methods', or lower 'max_predictors'"
            ) from None
        completed[:, :, people] = np.concatenate([drawn for drawn, _ in done])
        if job.diagnostics:
            findings.append(
                _diagnostics(job, group, candidates, distinct, np.concatenate([traces for _, traces in done]))
            )
    return filled(trial, variables, completed[:, rows]), gather(findings)


def check_equations(job: Job[Chained], variables: Sequence[Variable]) -> None:
    """Raises `AnalysisError` for too many clusters, or a method that does not suit an incomplete variable."""
    for people in job.trial.membership if job.spec.by_arm else [job.trial.arm >= 0]:
        _clusters(job, people)
    for variable in _with_categories(job, variables):
        if variable.needed.any() and (~np.isnan(variable.values)).sum() >= _FEWEST_OBSERVED:
            _method(job.spec, variable)


def _run(system: System, cores: int, work: tuple[int, np.random.Generator]) -> tuple[Floats, Floats]:
    return run_chains(system, *work, cores)


def _with_categories(job: Job[Chained], variables: Sequence[Variable]) -> list[Variable]:
    """Columns of numbers that an analysis treats as categories are imputed as categories."""
    factors = (factor for analysis in job.analyses for term in analysis.terms for factor in term)
    names = {factor.variable for factor in factors if factor.function == "category"}
    return [
        replace(each, kind=NOMINAL)
        if (each.home, each.kind) == ("columns", CONTINUOUS) and each.name in names
        else each
        for each in variables
    ]


def _rows(variables: Sequence[Variable]) -> list[int]:
    """A row for each variable. One measure under two names, such as an outcome and its column, has one row."""
    rows: list[int] = []
    alike: dict[bytes, list[tuple[Variable, int]]] = {}
    for variable in variables:
        earlier = alike.setdefault(np.nan_to_num(variable.values, nan=np.inf).tobytes(), [])
        copies = (row for other, row in earlier if other.home != variable.home and other.kind is variable.kind)
        rows.append(next(copies, max(rows, default=-1) + 1))
        earlier.append((variable, rows[-1]))
    return rows


def _group(
    job: Job[Chained],
    candidates: Candidates,
    variables: Sequence[Variable],
    values: Floats,
    arm: str | None,
    people: Bools,
) -> _Group:
    spec, values, codes = job.spec, values[:, people], job.trial.arm[people]
    features = [predictor.feature(people) for predictor in candidates.predictors]
    known, owner = known_columns(values, features)
    centre, scale = standardiser(known)
    known, clusters = (known - centre) / scale, _clusters(job, people)
    equations, predictors, crowded_out = [], [], []
    visits = {visit: position for position, visit in enumerate(job.trial.visits, 1)}
    for row in sorted(range(len(variables)), key=lambda row: visits.get(variables[row].visit or "", 0)):
        variable, seen = variables[row], ~np.isnan(values[row])
        # Nothing is made up for an arm in which nobody has the variable.
        wanted = ~seen & np.isin(codes, codes[seen])
        if not wanted.any():
            continue
        exposure = candidates.exposure_rows.get(row)
        if exposure is not None:
            seen &= values[exposure] > 0
        if seen.sum() < _FEWEST_OBSERVED:
            if not (wanted & variable.needed[people]).any():
                continue
            message = f"{variable} has {counted(seen.sum(), 'observed value')}{f' in {arm}' if arm else ''}"
            raise AnalysisError(f"{message}, too few to impute from. Leave it out")
        method, information = _method(spec, variable), int(seen.sum())
        if method not in ("pmm", "normal"):
            information = min(
                information, 4 * int(information - np.unique(values[row, seen], return_counts=True)[1].max())
            )
        ranks, offset = candidates.ranks(row), candidates.own[row].log_offset
        if exposure is not None:
            # A rate has its exposure built in. Any other model needs it as a predictor.
            ranks[exposure] = BARRED if method == "pmm" else TERM
        choice = choose(known, owner, ranks, row, seen, (spec.min_correlation, spec.max_predictors), information)
        offset, exposure = offset if method in ("pmm", "normal") else None, exposure if method == "pmm" else None
        equations.append(Equation(row, method, choice.columns, wanted, seen, offset, exposure))
        predictors.append(
            sorted(set(owner[choice.columns].tolist()), key=lambda index: (index != len(variables), index))
        )
        crowded_out.append({str(candidates.predictors[index]): ranks[index] < OTHER for index in choice.crowded_out})
    system = System(values, features, equations, clusters, spec.iterations, spec.donors)
    return _Group(arm, people, system, predictors, crowded_out)


def _method(spec: Chained, variable: Variable) -> str:
    allowed = variable.kind.imputed_by
    method = spec.variable_methods.get(variable.name, allowed[0])
    categories = len(np.unique(variable.values[~np.isnan(variable.values)]))
    if method not in allowed and (method, categories) != ("logistic", 2):
        raise AnalysisError(f"'{method}' does not suit {variable}, which is {variable.kind.name}. Use {allowed[0]}")
    if method not in ("pmm", "normal") and categories > limits.IMPUTED_CATEGORIES:
        message = f"{variable} has {categories} different values, and '{method}' imputes at most"
        raise AnalysisError(f"{message} {limits.IMPUTED_CATEGORIES}. Merge some, or leave the variable out")
    return method


def _clusters(job: Job[Chained], people: Bools) -> Floats:
    """Indicators (G, n) of the clusters with more than one member."""
    if job.trial.cluster is None or not job.spec.clustered(job.trial.plan, job.analyses):
        return np.zeros((0, int(people.sum())))
    cluster = np.where(np.isin(job.trial.arm, job.trial.randomisation.clustered_arms), job.trial.cluster, -1)[people]
    codes, sizes = np.unique(cluster[cluster >= 0], return_counts=True)
    if (sizes > 1).sum() > limits.IMPUTED_CLUSTERS:
        message = (
            f"chained equations take at most {limits.IMPUTED_CLUSTERS} clusters, and there are {(sizes > 1).sum()}"
        )
        raise AnalysisError(f"{message}. Use 'method: supplied'")
    return np.asarray(cluster == codes[sizes > 1, None], float)


def _diagnostics(
    job: Job[Chained], group: _Group, candidates: Candidates, variables: Sequence[Variable], traces: Floats
) -> Findings:
    rows, chains, unsettled, limited, lacking = [], [], [], 0, {}
    for position, equation in enumerate(group.system.equations):
        variable, used, left = variables[equation.target], group.predictors[position], group.crowded_out[position]
        means, clustered = traces[:, position], bool(len(group.system.clusters))
        mixing, names = r_hat(means), [str(candidates.predictors[index]) for index in used] + ["cluster"] * clustered
        short = [
            (variables[at].name, visit)
            if at < len(variables) and (visit := variables[at].named_visit)
            else (name, None)
            for at, name in zip(used, names, strict=False)
        ]
        rows.append(variable_row(job, variable, "r_hat", mixing, group.arm))
        rows.append(variable_row(job, variable, "predictors", len(names), group.arm, "; ".join(names)))
        method = equation.method if equation.exposure is None else "pmm of rates"
        chains.append(Chain(rows[-2], method, tuple(short), clustered, means, means.mean(axis=0)))
        unsettled += [str(variable)] * (mixing > _UNSETTLED)
        limited += bool(left)
        if held := [name for name, compulsory in left.items() if compulsory]:
            lacking[str(variable)] = held
    findings, within = Findings(tuple(rows), figure_data=tuple(chains)), f" in {group.arm}" if group.arm else ""
    if limited and job.spec.max_predictors is None:
        message = f"{counted(limited, 'variable')}{within} had too few observed values for all predictors."
        findings += job.notice(f"{message} The most strongly correlated were used.")
    if lacking:
        example = next(iter(lacking))
        message = f"{listed(lacking, 4)}{within} had too few observed values for all that the analyses hold."
        findings += job.notice(f"{message} The model of {example} lacks {listed(lacking[example], 4)}.", True)
    if unsettled:
        message = f"the chains of {listed(unsettled, 4)}{within} mix slowly (R-hat above {_UNSETTLED})."
        findings += job.notice(f"{message} Raise 'iterations'.", True)
    return findings
