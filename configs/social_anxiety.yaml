# Imagery-enhanced against verbal group CBT for social anxiety: a superiority trial in therapy groups.
# It follows the plan of trial ACTRN12616000579493 (version 1.01, 2019). The data are simulated.
# To stay masked to arm until the analyses are done, run it with --blind.
format: 1
title: Imagery-enhanced versus verbal group CBT for social anxiety
seed: 2019

data:
  participants: {file: ../sample_data/social_anxiety/participants.csv}
  visits: {file: ../sample_data/social_anxiety/visits.csv}
  independent_scores: {file: ../sample_data/social_anxiety/independent_scores.csv}

design:
  participant: id
  arm: treatment
  control: verbal
  arms: [verbal, imagery]
  cluster: group
  visit: visit
  visits: {assess: -2, s1: 1, s2: 2, s3: 3, s4: 4, s5: 5, s6: 6, s7: 7, s8: 8, s9: 9, s10: 10, s11: 11, s12: 12,
           fu1: 16, fu6: 38}
  time_unit: weeks
  baseline: [assess, s1]  # the mean of the two, for a scale that was given at both
  labels: {verbal: Verbal CBT, imagery: Imagery-enhanced CBT, assess: Assessment, s1: Session 1, s2: Session 2,
           s3: Session 3, s4: Session 4, s5: Session 5, s6: Session 6, s7: Session 7, s8: Session 8, s9: Session 9,
           s10: Session 10, s11: Session 11, s12: Session 12, fu1: 1 month, fu6: 6 months}

outcomes:
  sias:
    label: Social Interaction Anxiety Scale
    unit: points
    range: [0, 80]
    better: lower
    visits: [assess, s1, s4, s8, s12, fu1, fu6]
    items:
      columns: [sias1, sias2, sias3, sias4, sias5, sias6, sias7, sias8, sias9, sias10, sias11, sias12, sias13,
                sias14, sias15, sias16, sias17, sias18, sias19, sias20]
      range: [0, 4]
      reversed: [sias5, sias9, sias11]
      max_missing: 2
  sps:
    label: Social Phobia Scale
    unit: points
    range: [0, 80]
    better: lower
    visits: [s1, s4, s8, s12, fu1, fu6]
    items:
      columns: [sps1, sps2, sps3, sps4, sps5, sps6, sps7, sps8, sps9, sps10, sps11, sps12, sps13, sps14, sps15,
                sps16, sps17, sps18, sps19, sps20]
      range: [0, 4]
      max_missing: 2
  bfne: &weekly
    label: Fear of negative evaluation (BFNE-S)
    unit: points
    range: [8, 40]
    better: lower
    visits: [s1, s2, s3, s4, s5, s6, s7, s8, s9, s10, s11, s12, fu1, fu6]
    items: {columns: [bfne1, bfne2, bfne3, bfne4, bfne5, bfne6, bfne7, bfne8], range: [1, 5], max_missing: 1}
  fpe:
    <<: *weekly
    label: Fear of positive evaluation (FPE)
    range: [0, 72]
    items: {columns: [fpe1, fpe2, fpe3, fpe4, fpe5, fpe6, fpe7, fpe8], range: [0, 9], max_missing: 1}
  anxiety_raw:
    label: Raw PROMIS anxiety
    items: {columns: [anx1, anx2, anx3, anx4, anx5, anx6, anx7, anx8], range: [1, 5], max_missing: 1}
  depression_raw:
    label: Raw PROMIS depression
    items: {columns: [dep1, dep2, dep3, dep4, dep5, dep6, dep7, dep8], range: [1, 5], max_missing: 1}
  anxiety: &t_score
    label: PROMIS anxiety
    unit: T-score
    better: lower
    lookup: &table
      of: anxiety_raw
      file: ../sample_data/social_anxiety/made_up_t_scores.csv  # supply each form's own table in its place
      score_column: t_score
      se_column: se
      rounding: up
  depression: {<<: *t_score, label: PROMIS depression, lookup: {<<: *table, of: depression_raw}}
  diagnosis: {label: Social anxiety disorder, type: binary, better: lower, visits: [fu1, fu6]}
  severity: {label: Clinician-rated severity, type: ordinal, range: [0, 8], better: lower, visits: [assess, fu1, fu6]}
  interviewed:
    label: Diagnosis at interview
    type: binary
    visits: [assess, fu1, fu6]
    derive: severity >= 4
  improved:
    label: Reliable change
    visits: [fu1, fu6]
    reliable_change: {of: sias, reliability: omega}
  recovered:
    label: Clinically significant change
    visits: [fu1, fu6]
    reliable_change: {of: sias, reliability: omega, cutoff: 40.56}
  sias_plus_one: {label: SIAS plus 1, better: lower, derive: sias + 1}  # a gamma model cannot take 0
  sessions: {label: Sessions completed of 13, type: count, range: [0, 13], visits: [fu1], derive: sum(attended)}

checks:
  ranges: set_missing
  double_entry:
    visits: {file: ../sample_data/social_anxiety/second_entry.csv}
  rescoring:
    columns: {sias: sias_total, sps: sps_total, bfne: bfne_total, fpe: fpe_total, anxiety_raw: anx_total,
              depression_raw: dep_total}
  responding:
    outcomes: [sias, sps, bfne, fpe, anxiety_raw, depression_raw]
    swing: 0.6

exclusions:
  invalid_responding: {participants: [SA017, SA064], reason: Invalid responding}

populations:
  started: {label: Started treatment, where: sum(attended) > 0}

events:
  non_adherence: {label: Non-adherence, missed_in_a_row: 3, attendance: attended}

estimands:
  de_jure: {label: De jure, events: {non_adherence: hypothetical}}

imputations:
  chained:  # takes in all that its analyses use: outcomes, baseline, arm and the groups
    method: chained
    m: 100
    auxiliary: [age, sex, employment, depressed, medication]
    min_correlation: 0.2
    arm_by_earlier_scores: [sias, sps, severity]
    variable_methods: {diagnosis: logistic}  # the others use predictive mean matching

analyses:
  sias: &categorical
    label: Social interaction anxiety
    role: primary
    method: linear_mixed
    outcome: sias
    estimand: de_jure
    imputation: chained
    fixed: baseline * visit + arm * visit
    random: {cluster: 1}
    residual: unstructured
    standardise_by: pooled_baseline_sd
    fallback: &group_intercept
      - iterations: 500
      - drop: cluster
    hypothesis: &superior {type: superiority, visit: fu1}
    tipping_point: {arm: imagery, deltas: [0, 4, 8, 12, 16, 20]}
    diagnostics:
      compare_with:
        no_groups: {label: No group intercept, random: {}}
        ar1: {label: Heterogeneous AR(1), residual: heterogeneous_ar1}
        exchangeable: {label: Compound symmetry, residual: compound_symmetry}
  diagnosis:
    <<: &proportions {method: proportions, estimand: de_jure, imputation: chained, hypothesis: *superior}
    label: Diagnosis
    role: primary
    outcome: diagnosis
    tipping_point: {arm: imagery, deltas: [0, 0.25, 0.5, 0.75, 1]}  # the share of imputed values made a diagnosis
  severity:
    label: Severity
    role: primary
    method: ordinal_mixed
    outcome: severity
    estimand: de_jure
    imputation: chained
    fixed: baseline * visit + arm * visit
    random: {cluster: 1, participant: 1 + time}
    df: between_units
    collapse_below: 5
    proportional_odds: {if_rejected: refit, alpha: 0.05}
    fallback:  # two visits barely identify a slope
      - iterations: 300
      - drop: participant_slope
      - drop: cluster
    hypothesis: *superior
    tipping_point: {arm: imagery, deltas: [0, 1, 2]}  # steps on the scale
    diagnostics: {plots: lineup}

  sps:
    <<: *categorical
    label: Performance anxiety
    role: secondary
    outcome: sps
    tipping_point:
  weekly:
    label: Weekly measures
    role: secondary
    method: linear_mixed
    outcome: [bfne, fpe, anxiety, depression]
    estimand: de_jure
    imputation: chained
    fixed: (baseline + arm) * piecewise(time, [12, 16])
    random: {cluster: 1}
    residual: heterogeneous_car1
    standardise_by: pooled_baseline_sd
    fallback: *group_intercept
    hypothesis: *superior
    diagnostics:
      compare_with:
        # If the residuals curve during the sessions, this is the formula to use.
        spline:
          label: Spline during the sessions
          fixed: (baseline + arm) * (rcs(time, [3, 7, 11]) + piecewise(time, [12, 16]))
        no_groups: {label: No group intercept, random: {}}
        lasting: {label: With a participant intercept, random: {cluster: 1, participant: 1}}
        one_variance: {label: CAR(1) with one variance, residual: car1}
  change:
    <<: *proportions
    label: Reliable and clinically significant change
    role: secondary
    outcome: [improved, recovered]

  # Pooled proportions ignore the 12 therapy groups. These limits allow for them.
  diagnosis_by_group: &by_group
    <<: *proportions
    label: Diagnosis with errors by group
    role: sensitivity
    method: gee
    outcome: diagnosis
    link: identity
    fixed: arm * visit
    clustered_by: cluster
    standard_errors: kauermann_carroll
  change_by_group: {<<: *by_group, label: Change with errors by group, outcome: [improved, recovered]}

  # For use if the lineups show that normality fails.
  sandwich:
    label: CR2 sandwich errors
    role: sensitivity
    method: linear_mixed
    outcome: sias
    estimand: de_jure
    imputation: chained
    fixed: baseline * visit + arm * visit
    random: {cluster: 1}
    residual: unstructured
    standard_errors: cr2
    fallback: [{iterations: 500}]  # the groups stay, since the errors are clustered by them
    hypothesis: *superior
  gamma:
    label: Gamma mixed model
    role: sensitivity
    sensitivity_of: sias  # the others analyse its outcome, and so need not say
    method: generalised_mixed
    family: gamma
    outcome: sias_plus_one
    estimand: de_jure
    imputation: chained
    fixed: baseline * visit + arm * visit
    random: {cluster: 1, participant: 1}
    df: between_units
    fallback: *group_intercept
    hypothesis: *superior
  weighted:
    label: Dropout-weighted GEE
    role: sensitivity
    method: weighted_gee
    outcome: sias
    estimand: de_jure
    fixed: baseline * visit + arm * visit
    dropout: arm + previous + visit
    clustered_by: cluster
    standard_errors: kauermann_carroll
    hypothesis: *superior
  two_stage:
    label: Two-stage summary
    role: sensitivity
    method: summary_measure
    outcome: sias
    estimand: de_jure
    imputation: chained
    summary: change
    standard_errors: cr2
    at: [s12, fu1, fu6]
    hypothesis: *superior

  sessions: &welch {label: Sessions completed, method: summary_measure, outcome: sessions, population: started}
  sessions_by_group: {<<: *welch, label: Sessions completed with errors by group, role: sensitivity,
                      sensitivity_of: sessions, standard_errors: cr2}
  raters: {label: Diagnoses rated twice, method: agreement, outcome: interviewed, second_rater: second_rater}
  reliability_at_assessment:
    label: Reliability at assessment
    method: omega
    outcome: [sias, anxiety_raw, depression_raw]
    at: assess
  reliability_at_first_session:
    label: Reliability at the first session
    method: omega
    outcome: [sps, bfne, fpe]
    at: s1

report:
  simulated_data: true
  registration: ACTRN12616000579493 (the source trial)
  version: 1.01, 2019
  authors: {role: Trial statistician}
  signatories: [{role: Trial statistician}, {role: Principal investigator}]
  labels: {attended: Sessions attended, group: Therapy group}
  adherence: sessions
  notes: >-
    The endpoint is the 1-month follow-up, which is also the 13th session. The table that turns PROMIS raw scores into
    T-scores is made up for this example, and must not be used on real answers. Whole groups have one treatment, so the
    proportions are also analysed with errors by group, which the source plan does not ask.
  consort:
    screening: {file: ../sample_data/social_anxiety/screening.csv, stages: [screened, assessed, randomised]}
    started: sum(attended) > 0
    not_started_reason: why_not_started
    discontinued: not missing(why_discontinued)
    discontinued_reason: why_discontinued
    visits: [fu1, fu6]
    lost_reason: why_lost
  baseline:
    age: Age in years
    sex: Sex
    employment: {label: Employment, levels: [Working, Studying, Neither]}
    education: {label: Education, levels: ["School, not completed", School, Trade, University]}
    relationship: {label: Relationship status, levels: [Single, With a partner, Separated or widowed]}
    born_in_australia: Born in Australia
    culture: {label: Cultural background, levels: [European, Asian, Other]}
    onset_age: Age at onset in years
    episode_years: Duration of the episode in years
    performance_only: Performance-only subtype
    comorbid_diagnoses: {label: Number of comorbid diagnoses, summary: median}
    depressed: Depressive disorder
    generalised_anxiety: Generalised anxiety disorder
    persistent_depression: Persistent depressive disorder
    panic_disorder: Panic disorder
    earlier_treatment: Earlier psychiatric treatment
    hospital_stay: Earlier psychiatric hospital stay
    medication: Taking medication
    severity:
    sias:
    sps:
    bfne:
    fpe:
    anxiety:
    depression:
  compare_at: [s12, fu1, fu6]
  comparisons:
    robustness:
      label: The primary difference without assuming normality
      analyses: [sias, sandwich, weighted, two_stage]
      visit: fu1
  explore:
    outcomes: [sias, sps, bfne, fpe, anxiety, depression, severity, diagnosis]
    plots: [courses, boxes, histograms, means, sd, dropout, correlations, patterns, missing]
    correlations: pairwise
