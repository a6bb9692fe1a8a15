# Internet CBT against face-to-face CBT for health anxiety: a non-inferiority trial.
# It follows the plan of a Karolinska Institutet trial (protocol 2014, power report 2016). The data are simulated.
format: 1
title: Internet versus face-to-face CBT for health anxiety
seed: 2014

data:
  participants: {file: ../sample_data/health_anxiety/participants.csv}
  visits: {file: ../sample_data/health_anxiety/visits.csv}

design:
  participant: id
  arm: treatment
  control: face_to_face
  arms: [face_to_face, internet]
  visit: visit
  visits: {w0: 0, w1: 1, w2: 2, w3: 3, w4: 4, w5: 5, w6: 6, w7: 7, w8: 8, w9: 9, w10: 10, w11: 11, w12: 12,
           m6: 38, m12: 64}
  time_unit: weeks
  baseline: w0
  labels: {face_to_face: Face-to-face CBT, internet: Internet CBT, w0: Baseline, w1: Week 1, w2: Week 2, w3: Week 3,
           w4: Week 4, w5: Week 5, w6: Week 6, w7: Week 7, w8: Week 8, w9: Week 9, w10: Week 10, w11: Week 11,
           w12: Week 12, m6: 6 months, m12: 12 months}

outcomes:
  shai:
    label: Short Health Anxiety Inventory
    unit: points
    range: [0, 54]
    better: lower
    visits: [w0, w1, w2, w3, w4, w5, w6, w7, w8, w9, w10, w11, w12]
    items:
      columns: [shai1, shai2, shai3, shai4, shai5, shai6, shai7, shai8, shai9, shai10, shai11, shai12, shai13,
                shai14, shai15, shai16, shai17, shai18]
      range: [0, 3]
      max_missing: 2
  hai: &scale {label: Health Anxiety Inventory, range: [0, 192], unit: points, better: lower, visits: [w0, w12, m6, m12]}
  ias: {<<: *scale, label: Illness Attitude Scales, range: [0, 108]}
  whiteley: {<<: *scale, label: Whiteley Index, range: [0, 14]}
  asi: {<<: *scale, label: Anxiety Sensitivity Index, range: [0, 64]}
  madrs: {<<: *scale, label: MADRS-S, range: [0, 54]}
  bai: {<<: *scale, label: Beck Anxiety Inventory, range: [0, 63]}
  sds: {<<: *scale, label: Sheehan Disability Scale, range: [0, 30]}
  whodas: {<<: *scale, label: WHODAS 2.0, range: [0, 48]}
  improved:
    label: Reliable improvement
    visits: [w12]
    reliable_change: {of: shai, reliability: 0.87}  # illustrative, as is the cutoff below
  recovered:
    label: Clinically significant improvement
    visits: [w12]
    reliable_change: {of: shai, reliability: 0.87, cutoff: 21}
  adverse_event: {label: Any adverse event, type: binary, better: lower, visits: [w12]}

checks:
  rules:
    adults: {require: age >= 18, label: Participants are adults}
    modules: {require: 0 <= modules <= 12, label: Modules or sessions completed are 0 to 12}

populations:
  per_protocol: {label: Per protocol, where: modules >= 6}
  intention_to_treat: {label: Intention to treat}

analyses:
  primary: &growth
    label: Primary analysis, per protocol
    role: primary
    method: linear_mixed
    outcome: shai
    population: per_protocol
    fixed: time * arm
    random: {participant: 1 + time}
    likelihood: ml
    df: normal
    standardise_by: pooled_baseline_sd
    fallback:
      - iterations: 500
      - {drop: participant_slope, near_zero: 0}  # only if the fit fails
    hypothesis:
      - {type: non_inferiority, quantity: difference_in_change, visit: w12, margin: 2.25, alpha: 0.05}
      # The first protocol's rule: a two-sided 95% interval.
      - {type: non_inferiority, quantity: difference_in_change, visit: w12, margin: 2.25, alpha: 0.025}
  intention_to_treat:
    <<: *growth
    label: Intention to treat
    role: sensitivity
    population: intention_to_treat

  final_visit: &summary
    label: Final visit only
    role: sensitivity
    method: summary_measure
    outcome: shai
    population: per_protocol
    summary: value
    at: w12
  change_score: {<<: *summary, label: Change score, summary: change}
  own_slopes: {<<: *summary, label: Each person's slope, summary: slope}

  health_anxiety: &secondary
    label: Other measures of health anxiety
    role: secondary
    method: linear_mixed
    outcome: [hai, ias, whiteley, asi]
    population: intention_to_treat
    fixed: arm * visit
    residual: unstructured
    standardise_by: pooled_baseline_sd
    fallback:
      - iterations: 500
      - residual: compound_symmetry
  comorbidity:
    <<: *secondary
    label: Depression, general anxiety and impairment
    outcome: [madrs, bai, sds, whodas]
    hypothesis: {type: non_inferiority, visit: w12, margin_sd: 0.3, alpha: 0.05}
  improvement:
    label: Jacobson-Truax improvement
    role: secondary
    method: proportions
    outcome: [improved, recovered]
    interval: miettinen_nurminen
    population: intention_to_treat
  adverse_events:
    label: Adverse events
    role: secondary
    method: proportions
    outcome: adverse_event
    interval: miettinen_nurminen

report:
  simulated_data: true
  version: 1, after the protocol of 2014 and the power report of 2016
  authors: {role: Trial statistician}
  signatories: [{role: Trial statistician}, {role: Principal investigator}]
  labels: {modules: Modules or sessions completed}
  harms: adverse_events
  notes: >-
    The source plan gives no per-protocol rule. This plan takes at least 6 of 12 modules or sessions. The margin of
    2.25 points is d = 0.3 times an SD of change of 7.5. It is judged one-sided at 5% (90% CI), and also by the
    two-sided 95% interval of the first protocol.
  baseline_summary: mean_and_median
  baseline:
    age: Age in years
    sex: Sex
    education: Education
    years_ill: Years with health anxiety
    antidepressant: Taking an antidepressant
    shai:
    hai:
    madrs:
    bai:
  compare_at: [w12, m6, m12]
  comparisons:
    four_ways:
      label: The primary difference, four ways
      analyses: [primary, final_visit, change_score, own_slopes]
      within_arms: true
  explore: {outcomes: shai, plots: [courses, missing]}

power:
  original:
    label: Original calculation
    method: two_means
    type: non_inferiority
    margin: 0.3  # in SDs
    sd: 1
    alpha: 0.05
    power: 0.8
    attrition: 0.1
  revised:
    label: Revised calculation, by simulation
    notes: >-
      The assumptions and the grid are those of the trial's power report of 2016. That report puts the power for
      200 people at about 80% one-sided and 70% two-sided; this plan simulates it afresh from those inputs.
    method: simulation
    analysis: primary
    replicates: 5000
    power: 0.8
    truth: {allocation: coin, intercept: 33, slope: -0.75, sd_intercept: 6, sd_slope: 0.5, sd_residual: 3}
    grid:
      participants: [100, 150, 200, 250]
      slope_difference: [0, 0.05, 0.10, 0.15]
      missing: [0, 0.05, 0.10, 0.15, 0.20, 0.25,
                [0, 0.01, 0.05, 0.07, 0.10, 0.12, 0.17, 0.21, 0.21, 0.26, 0.27, 0.28, 0.04]]
